import { sha256 } from '@noble/hashes/sha2';

import { concat, equal, fromHex, toHex } from './bytes.js';
import { RECIPIENT_ID_SIZE, type Capsule } from './capsule.js';
import { capsuleOf, DESCRIBED, KEYED, LABELLED, NONCE_SIZE, partsOf, type Ciphertext } from './ciphertext.js';
import { checked, expectSize, fieldsOf, FLAGS_AT, header, withChecksum } from './envelope.js';
import { IbeetError, malformed } from './errors.js';
import { authorityId, recipientId } from './identity.js';
import { HalfOpener } from './kem.js';
import { LABEL_SIZE, readLabel } from './label.js';
import { readOne } from './lines.js';
import { readNamed } from './named-fields.js';
import { KEY_SIZE } from './ntru.js';
import { bytesOf, expectKind, HiddenState, SecretObject } from './objects.js';
import { hash } from './primitives.js';
import { openDigest, valueKeyOf } from './sealing.js';
import { Tag } from './tag.js';

const HASH_SIZE = 32;
const NONCE_AT = RECIPIENT_ID_SIZE + 16;
const VALUE_FLAGS_AT = NONCE_AT + NONCE_SIZE;

const openers = new HiddenState<Trapdoor, HalfOpener>();

/** Type 1: opens the tags of all of an identity's values, past and future. */
export class Trapdoor extends SecretObject {
  readonly identity: string;
  /** In hex. */
  readonly recipientId: string;

  private constructor(bytes: Uint8Array) {
    super('trapdoor', bytes);
    const [identity, [publicKeyId0, publicKey, key]] = readNamed('trapdoor', bytes, [
      HASH_SIZE,
      KEY_SIZE,
      KEY_SIZE,
    ]);
    const recipient = recipientId(authorityId(publicKeyId0, publicKey), identity);
    openers.set(this, new HalfOpener(1, recipient, publicKey, key));
    this.identity = identity;
    this.recipientId = toHex(recipient);
  }

  static fromText(text: string | Uint8Array): Trapdoor {
    return Trapdoor.fromBytes(readOne('trapdoor', text));
  }

  static fromBytes(bytes: Uint8Array): Trapdoor {
    return new Trapdoor(checked('trapdoor', bytes));
  }
}

/** K_1. */
export function capsuleTagKeyOf(trapdoor: Trapdoor, capsule: Capsule): Uint8Array {
  return openers.of(trapdoor).open(capsule);
}

export function consentKeyOf(trapdoor: Trapdoor): Uint8Array {
  return hash('G', fieldsOf('trapdoor', bytesOf(trapdoor)).subarray(-KEY_SIZE));
}

/** Type 2: opens the tag of one value. */
export class ValueTrapdoor extends SecretObject {
  /** Its value's, in hex. */
  readonly capsuleId: string;
  /** Its value's, in hex. */
  readonly nonce: string;
  /** Its value's, in hex, if that has a label. */
  readonly scopeId: string | undefined;
  /** Its value's, if that has one. */
  readonly period: number | undefined;

  private constructor(bytes: Uint8Array) {
    super('value-trapdoor', bytes);
    const fields = fieldsOf('value-trapdoor', bytes);
    const isLabelled = bytes[FLAGS_AT] === LABELLED;
    expectSize('value-trapdoor', fields, VALUE_FLAGS_AT + (isLabelled ? 1 + LABEL_SIZE : 0) + HASH_SIZE);
    if (isLabelled && (fields[VALUE_FLAGS_AT] & ~(KEYED | DESCRIBED)) !== LABELLED) {
      throw malformed("the trapdoor's flags are not those of a labelled value");
    }
    this.capsuleId = toHex(fields.subarray(RECIPIENT_ID_SIZE, NONCE_AT));
    this.nonce = toHex(fields.subarray(NONCE_AT, VALUE_FLAGS_AT));
    const label = readLabel(fields.subarray(VALUE_FLAGS_AT + 1, -HASH_SIZE));
    this.scopeId = label.scopeId;
    this.period = label.period;
  }

  static fromText(text: string | Uint8Array): ValueTrapdoor {
    return ValueTrapdoor.fromBytes(readOne('value-trapdoor', text));
  }

  static fromBytes(bytes: Uint8Array): ValueTrapdoor {
    return new ValueTrapdoor(checked('value-trapdoor', bytes));
  }

  /** In hex: how the owner's history names a consent that was given with it. */
  get consentId(): string {
    return toHex(sha256(bytesOf(this)));
  }
}

/** How a ValueTrapdoor names its value. A labelled value's check covers neither its flags nor its label. */
function nameOf(ciphertext: Ciphertext): Uint8Array {
  const { flags, nonce, label } = partsOf(ciphertext);
  const name = concat(fromHex(ciphertext.capsuleId), nonce);
  return flags & LABELLED ? concat(name, Uint8Array.of(flags), label) : name;
}

export function valueTrapdoorOf(recipient: string, ciphertext: Ciphertext, k: Uint8Array): ValueTrapdoor {
  const start = header('value-trapdoor', partsOf(ciphertext).flags & LABELLED);
  return ValueTrapdoor.fromBytes(
    withChecksum('value-trapdoor', start, fromHex(recipient), nameOf(ciphertext), k),
  );
}

function valueKeyFrom(trapdoor: Trapdoor | ValueTrapdoor, ciphertext: Ciphertext): Uint8Array {
  if (trapdoor instanceof Trapdoor)
    return valueKeyOf(ciphertext, capsuleTagKeyOf(trapdoor, capsuleOf(ciphertext)));
  const fields = fieldsOf('value-trapdoor', bytesOf(trapdoor));
  if (!equal(fields.subarray(RECIPIENT_ID_SIZE, -HASH_SIZE), nameOf(ciphertext))) {
    throw new IbeetError('wrong-key', 'the trapdoor is for another value');
  }
  return fields.subarray(-HASH_SIZE);
}

/** A value's tag. A ValueTrapdoor needs no capsule. */
export function openTag(trapdoor: Trapdoor | ValueTrapdoor, ciphertext: Ciphertext): Tag {
  expectKind(trapdoor, 'trapdoor', 'value-trapdoor');
  expectKind(ciphertext, 'ciphertext');
  return Tag.fromDigest(openDigest(ciphertext, valueKeyFrom(trapdoor, ciphertext)));
}
