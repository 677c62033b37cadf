// What a statement's parameters become, and which never leave this machine.

import { Ciphertext } from '../ciphertext.js';
import type { Kind } from '../envelope.js';
import { IbeetError } from '../errors.js';
import { bytesOf, kindOf, PublicObject } from '../objects.js';
import { TypedValue } from '../value.js';
import type { Extension } from './extension.js';

const SECRET_KINDS: readonly (Kind | undefined)[] = [
  'trapdoor',
  'value-trapdoor',
  'tag',
  'study-key',
  'consent-request',
];
const PRIVATE_TEXT = /ibeet-((?:locked-master|master|registrar|locked|secret|tag|writer)-key):[\w-]{40}/;
const INFERRED_TYPE = 0;

export interface Bound {
  readonly values: unknown[];
  readonly typeIds: number[];
  readonly sharedValues: Ciphertext[];
}

function staysHere(kind: string): IbeetError {
  return new IbeetError('wrong-kind', `an ibeet-${kind} must not go to the server`);
}

export function expectNoKey(text: string): void {
  const kind = PRIVATE_TEXT.exec(text)?.[1];
  if (kind !== undefined) throw staysHere(kind);
}

function isSecret(value: unknown): value is PublicObject {
  return SECRET_KINDS.includes(kindOf(value));
}

function int32s(...numbers: number[]): Buffer {
  const bytes = Buffer.alloc(4 * numbers.length);
  numbers.forEach((number, i) => bytes.writeUInt32BE(number >>> 0, 4 * i));
  return bytes;
}

/** PostgreSQL's binary form of an array with one dimension. */
function secretArray(elements: unknown[], elementType: number): Buffer {
  const parts = elements.flatMap((element) => {
    if (element === null) return [int32s(-1)];
    if (!isSecret(element))
      throw new TypeError('an array with a tag or a trapdoor must hold only those, or null');
    return [int32s(bytesOf(element).length), bytesOf(element)];
  });
  return Buffer.concat([
    int32s(1, Number(elements.includes(null)), elementType, elements.length, 1),
    ...parts,
  ]);
}

export function bind({ secret }: Extension, parameters: readonly unknown[]): Bound {
  const sharedValues: Ciphertext[] = [];

  function inClear(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(inClear);
    if (isSecret(value)) throw new TypeError('an array of tags or trapdoors must have one dimension');
    if (value instanceof TypedValue)
      throw new TypeError('a parameter is a plaintext: encrypt it, or give its tagOf');
    if (value instanceof Ciphertext && value.form === 'shared') sharedValues.push(value);
    if (value instanceof PublicObject) return String(value);
    const kind = kindOf(value);
    if (kind !== undefined) throw staysHere(kind);
    if (typeof value === 'string') expectNoKey(value);
    return value;
  }

  // Secrets go in binary, since the server can quote a text parameter in an error whatever its type.
  const pairs = parameters.map((value): [unknown, number] => {
    if (isSecret(value)) return [Buffer.from(bytesOf(value)), secret.single];
    if (Array.isArray(value) && value.some(isSecret))
      return [secretArray(value, secret.single), secret.array];
    return [inClear(value), INFERRED_TYPE];
  });
  return { values: pairs.map(([value]) => value), typeIds: pairs.map(([, typeId]) => typeId), sharedValues };
}
