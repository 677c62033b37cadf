// The header, the checksum and the text form, which all kinds share.

import { fromBase64url, toBase64url } from './base64url.js';
import { concat, equal, isBytes } from './bytes.js';
import { IbeetError, malformed } from './errors.js';
import { hash } from './primitives.js';

// A kind's number is its place here, from 1.
const KINDS = [
  'params',
  'master-key',
  'secret-key',
  'trapdoor',
  'value-trapdoor',
  'capsule',
  'ciphertext',
  'tag',
  'tag-key',
  'locked-master-key',
  'study-key',
  'study',
  'writer-key',
  'locked-key',
  'registrar-key',
  'consent',
  'consent-request',
] as const;
export type Kind = (typeof KINDS)[number];

export const HEADER_SIZE = 4;
export const FLAGS_AT = 3;
export const NTRU = 1;
const RLWE = 2;
const VERSION = 1;
const KNOWN_FLAGS: Partial<Record<Kind, number>> = { ciphertext: 15, 'value-trapdoor': 8 };
const WITHOUT_SUITE: readonly Kind[] = [
  'tag',
  'tag-key',
  'study-key',
  'writer-key',
  'locked-key',
  'consent',
  'consent-request',
];

export function checksumSize(kind: Kind): number {
  return kind === 'ciphertext' || kind === 'tag' ? 8 : 16;
}

function suiteOf(kind: Kind): number {
  return WITHOUT_SUITE.includes(kind) ? 0 : NTRU;
}

export function kindOf(bytes: Uint8Array): Kind | undefined {
  return KINDS[bytes[0] - 1];
}

function checksum(kind: Kind, content: Uint8Array): Uint8Array {
  return hash('C', content).subarray(0, checksumSize(kind));
}

function wrongKind(expected: Kind, actual: Kind): IbeetError {
  return new IbeetError('wrong-kind', `expected ibeet-${expected}, but got ibeet-${actual}`);
}

export function header(kind: Kind, flags = 0): Uint8Array {
  return Uint8Array.of(KINDS.indexOf(kind) + 1, VERSION, suiteOf(kind), flags);
}

export function withChecksum(kind: Kind, ...parts: Uint8Array[]): Uint8Array {
  const content = concat(...parts);
  return concat(content, checksum(kind, content));
}

export function wrap(kind: Kind, ...fields: Uint8Array[]): Uint8Array {
  return withChecksum(kind, header(kind), ...fields);
}

export function fieldsOf(kind: Kind, bytes: Uint8Array): Uint8Array {
  return bytes.subarray(HEADER_SIZE, -checksumSize(kind));
}

/** Whether the bytes are an undamaged object of this kind, in any suite. */
export function isIntact(kind: Kind, bytes: Uint8Array): boolean {
  const end = bytes.length - checksumSize(kind);
  return (
    end >= HEADER_SIZE &&
    kindOf(bytes) === kind &&
    equal(bytes.subarray(end), checksum(kind, bytes.subarray(0, end)))
  );
}

/** Checks the header, the checksum and any size of the fields. Gives a copy that the caller cannot change. */
export function checked(kind: Kind, bytes: Uint8Array, fieldsSize?: number): Uint8Array {
  if (!isBytes(bytes)) throw new TypeError(`the bytes of ibeet-${kind} must be a Uint8Array`);
  if (bytes.length < HEADER_SIZE + checksumSize(kind)) throw malformed(`ibeet-${kind} is cut short`);
  const actual = kindOf(bytes);
  if (actual === undefined) throw malformed(`expected ibeet-${kind}, but got no known kind of object`);
  if (actual !== kind) throw wrongKind(kind, actual);

  const [, version, suite, flags] = bytes;
  if (version === VERSION && suite !== 0 && suiteOf(kind) === 0)
    throw malformed(`ibeet-${kind} must name no suite`);
  if (suite === RLWE) {
    throw new IbeetError('unsupported', `ibeet-${kind} is of the suite rlwe, and this package has only ntru`);
  }
  const knownFlags = KNOWN_FLAGS[kind] ?? 0;
  if (version !== VERSION || suite !== suiteOf(kind) || (flags & ~knownFlags) !== 0) {
    throw new IbeetError('unsupported', `ibeet-${kind} has a version, suite or flag of a newer release`);
  }
  if (fieldsSize !== undefined) expectSize(kind, fieldsOf(kind, bytes), fieldsSize);
  if (!isIntact(kind, bytes))
    throw new IbeetError('checksum', `ibeet-${kind} is damaged: its checksum differs`);
  return new Uint8Array(bytes);
}

export function expectSize(kind: Kind, fields: Uint8Array, size: number): void {
  if (fields.length !== size) {
    throw malformed(`ibeet-${kind} is ${fields.length < size ? 'cut short' : 'too long'}`);
  }
}

export function toTextForm(kind: Kind, bytes: Uint8Array): string {
  return `ibeet-${kind}:${toBase64url(bytes)}`;
}

export function fromTextForm(kind: Kind, text: string): Uint8Array {
  const actual = KINDS.find((known) => text.startsWith(`ibeet-${known}:`));
  if (actual === undefined) throw malformed(`expected text that starts with "ibeet-${kind}:"`);
  if (actual !== kind) throw wrongKind(kind, actual);
  return fromBase64url(text.slice(text.indexOf(':') + 1));
}
