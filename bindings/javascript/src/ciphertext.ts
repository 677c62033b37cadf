import { toHex } from './bytes.js';
import { Capsule, CAPSULE_FIELDS_SIZE } from './capsule.js';
import { bucketOfNonce, NO_DESCRIPTION, readDescription, type ValueType } from './description.js';
import { checked, checksumSize, fieldsOf, FLAGS_AT, withChecksum } from './envelope.js';
import { IbeetError, malformed } from './errors.js';
import { LABEL_SIZE, readLabel } from './label.js';
import { readOne } from './lines.js';
import { bytesOf, expectKind, PublicObject } from './objects.js';
import { BLOCK_SIZE, LONGEST_VALUE, paddedSize } from './padding.js';
import { AUTHENTICATOR_SIZE } from './primitives.js';

export const INLINE = 1;
export const KEYED = 2;
export const DESCRIBED = 4;
export const LABELLED = 8;

export const NONCE_SIZE = 16;
export const CHECK_SIZE = 16;
const CAPSULE_ID_AT = 4;
const NONCE_AT = 20;
const LABEL_AT = 36;
const TAG_SIZE = 32;

function maskedTagAt(bytes: Uint8Array): number {
  return LABEL_AT + (bytes[FLAGS_AT] & LABELLED ? LABEL_SIZE : 0);
}

/** The bytes up to the end of the check, which both forms have. */
function bodyOf(bytes: Uint8Array): Uint8Array {
  const trailer = checksumSize('ciphertext') + (bytes[FLAGS_AT] & INLINE ? CAPSULE_FIELDS_SIZE : 0);
  return bytes.subarray(0, -trailer);
}

function paddedSizeOf(bytes: Uint8Array): number {
  return bodyOf(bytes).length - maskedTagAt(bytes) - TAG_SIZE - AUTHENTICATOR_SIZE - CHECK_SIZE;
}

/** An encrypted value. The inline form holds its capsule, and the shared form only names it. */
export class Ciphertext extends PublicObject {
  readonly form: 'inline' | 'shared';
  /** In hex. */
  readonly capsuleId: string;
  /** A shared value has it if it came from a Writer, from `ibeet/pg` or from withCapsule. */
  readonly capsule: Capsule | undefined;
  /** In hex. With the capsule id, it names the value in a consent. */
  readonly nonce: string;
  readonly paddedSize: number;
  readonly hasKeyedTag: boolean;
  /** Undefined if the tag is not keyed, or the value does not say under which key. */
  readonly tagKeyId: number | undefined;
  readonly type: ValueType;
  readonly bucketBits: number;
  /** 2^bucketBits, plus the number that the tag's first bucketBits bits spell. */
  readonly bucket: number;
  /** In hex. Undefined if the value has no label. */
  readonly scopeId: string | undefined;
  /** A year. Undefined if the value has none. */
  readonly period: number | undefined;

  private constructor(bytes: Uint8Array, capsule: Capsule | undefined) {
    super('ciphertext', bytes);
    const flags = bytes[FLAGS_AT];
    const nonce = bytes.subarray(NONCE_AT, LABEL_AT);
    this.form = flags & INLINE ? 'inline' : 'shared';
    this.capsuleId = toHex(bytes.subarray(CAPSULE_ID_AT, NONCE_AT));
    this.capsule = capsule;
    this.nonce = toHex(nonce);
    this.paddedSize = paddedSizeOf(bytes);
    this.hasKeyedTag = (flags & KEYED) !== 0;
    const description = flags & DESCRIBED ? readDescription(nonce, this.hasKeyedTag) : NO_DESCRIPTION;
    this.tagKeyId = description.tagKeyId;
    this.type = description.type;
    this.bucketBits = description.bucketBits;
    this.bucket = bucketOfNonce(nonce, this.bucketBits);
    const label = readLabel(bytes.subarray(LABEL_AT, maskedTagAt(bytes)));
    this.scopeId = label.scopeId;
    this.period = label.period;
    if (capsule !== undefined && capsule.id !== this.capsuleId) {
      throw malformed('the ciphertext names another capsule');
    }
  }

  static fromText(text: string | Uint8Array): Ciphertext {
    return Ciphertext.fromBytes(readOne('ciphertext', text));
  }

  static fromBytes(bytes: Uint8Array): Ciphertext {
    const own = checked('ciphertext', bytes);
    const bodySize = bodyOf(own).length;
    const padded = paddedSizeOf(own);
    if (padded < BLOCK_SIZE || padded > paddedSize(LONGEST_VALUE) || padded % BLOCK_SIZE !== 0) {
      throw malformed('ibeet-ciphertext is cut short or too long');
    }
    const capsuleFields = own.subarray(bodySize, -checksumSize('ciphertext'));
    return new Ciphertext(own, capsuleFields.length > 0 ? Capsule.fromFields(capsuleFields) : undefined);
  }

  /** @internal */
  static shared(capsule: Capsule, front: Uint8Array, payload: Uint8Array, check: Uint8Array): Ciphertext {
    return new Ciphertext(withChecksum('ciphertext', front, payload, check), capsule);
  }

  /** The same ciphertext, in the same form, with its capsule at hand. */
  withCapsule(capsule: Capsule): Ciphertext {
    expectKind(capsule, 'capsule');
    return new Ciphertext(bytesOf(this), capsule);
  }

  /** The form that stands alone. */
  toInline(): Ciphertext {
    const capsule = capsuleOf(this);
    const body = bodyOf(bytesOf(this)).slice();
    body[FLAGS_AT] |= INLINE;
    return new Ciphertext(withChecksum('ciphertext', body, fieldsOf('capsule', bytesOf(capsule))), capsule);
  }
}

export function capsuleOf(ciphertext: Ciphertext): Capsule {
  expectKind(ciphertext, 'ciphertext');
  if (ciphertext.capsule === undefined) {
    throw new IbeetError(
      'missing-capsule',
      `the value is in the shared form, and its capsule ${ciphertext.capsuleId} is not at hand`,
    );
  }
  return ciphertext.capsule;
}

/** The fields before the masked tag, with the flags of the shared form. */
export interface Head {
  readonly flags: number;
  readonly nonce: Uint8Array;
  /** Empty if there is none. */
  readonly label: Uint8Array;
}

export function partsOf(
  ciphertext: Ciphertext,
): Head & Record<'front' | 'maskedTag' | 'payload' | 'check', Uint8Array> {
  const body = bodyOf(bytesOf(ciphertext));
  const front = body.slice(0, maskedTagAt(body) + TAG_SIZE);
  front[FLAGS_AT] &= ~INLINE;
  return {
    flags: front[FLAGS_AT],
    nonce: front.subarray(NONCE_AT, LABEL_AT),
    label: front.subarray(LABEL_AT, -TAG_SIZE),
    front,
    maskedTag: front.subarray(-TAG_SIZE),
    payload: body.subarray(front.length, -CHECK_SIZE),
    check: body.subarray(-CHECK_SIZE),
  };
}
