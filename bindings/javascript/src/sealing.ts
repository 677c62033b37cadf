// One value under a capsule's keys. The caller gives the nonce, so users must not reach this module.

import { concat, equal, fromHex, uint32, xor } from './bytes.js';
import { CHECK_SIZE, Ciphertext, DESCRIBED, KEYED, LABELLED, partsOf, type Head } from './ciphertext.js';
import { bucketOfTag, describedNonce, isWorthWriting } from './description.js';
import { FLAGS_AT, header, NTRU } from './envelope.js';
import { IbeetError } from './errors.js';
import type { OpenCapsule } from './kem.js';
import { labelField, SCOPE_ID_SIZE, type LabelOptions } from './label.js';
import { pad, unpad } from './padding.js';
import { hash, seal, unseal } from './primitives.js';
import type { TagKey } from './random-keys.js';
import { digestOf, marked } from './tag.js';
import type { Plaintext } from './value.js';

export interface SealOptions extends LabelOptions {
  /** Puts the tag under this key. */
  readonly tagKey?: TagKey | undefined;
  /** Values of up to this many bytes look alike, and a longer one is refused. */
  readonly padTo?: number | undefined;
  /** Shows this many bits of a keyed tag, at most 24, to anyone and without consent. It is for an index. */
  readonly bucketBits?: number | undefined;
}

function valueKey(capsuleTagKey: Uint8Array, { flags, nonce, label }: Head): Uint8Array {
  if (label.length === 0) return hash('k', capsuleTagKey, nonce);
  const scopeKey = hash('D', capsuleTagKey, label.subarray(0, SCOPE_ID_SIZE));
  return hash('v', hash('Y', scopeKey, label.subarray(SCOPE_ID_SIZE)), flags, nonce);
}

function checkOf(k: Uint8Array, front: Uint8Array, maskedTag: Uint8Array, payload: Uint8Array): Uint8Array {
  const whole =
    front[FLAGS_AT] & LABELLED
      ? hash('d', k, NTRU, maskedTag, payload)
      : hash('c', k, uint32(front.length + payload.length), front, payload);
  return whole.subarray(0, CHECK_SIZE);
}

export function sealValue(
  { capsule, keys }: OpenCapsule,
  { bytes, type }: Plaintext,
  options: SealOptions,
  random: Uint8Array,
): Ciphertext {
  const { tagKey, padTo, bucketBits = 0 } = options;
  const label = labelField(options);
  const tag = digestOf(bytes, tagKey);
  const description = { tagKeyId: tagKey?.id, type, bucketBits };
  const isDescribed = isWorthWriting(description);
  const nonce = isDescribed ? describedNonce(random, description, tag) : random;
  const flags =
    (tagKey === undefined ? 0 : KEYED) | (isDescribed ? DESCRIBED : 0) | (label.length > 0 ? LABELLED : 0);

  const k = valueKey(keys[1], { flags, nonce, label });
  const maskedTag = xor(tag, hash('m', k));
  const front = concat(header('ciphertext', flags), fromHex(capsule.id), nonce, label, maskedTag);
  const payload = seal(hash('p', keys[0], nonce), front, pad(bytes, padTo));
  return Ciphertext.shared(capsule, front, payload, checkOf(k, front, maskedTag, payload));
}

export function valueKeyOf(ciphertext: Ciphertext, capsuleTagKey: Uint8Array): Uint8Array {
  return valueKey(capsuleTagKey, partsOf(ciphertext));
}

export function openDigest(ciphertext: Ciphertext, k: Uint8Array): Uint8Array {
  const { front, maskedTag, payload, check } = partsOf(ciphertext);
  if (!equal(check, checkOf(k, front, maskedTag, payload))) {
    throw new IbeetError('forged', 'the value is forged');
  }
  const tag = marked(xor(maskedTag, hash('m', k)), ciphertext.hasKeyedTag);
  if (bucketOfTag(tag, ciphertext.bucketBits) !== ciphertext.bucket) {
    throw new IbeetError('forged', "the value's bucket is not its tag's");
  }
  return tag;
}

export function openValue(
  ciphertext: Ciphertext,
  keys: readonly Uint8Array[],
  tagKey: TagKey | undefined,
): Uint8Array {
  const tag = openDigest(ciphertext, valueKeyOf(ciphertext, keys[1]));
  const { front, payload } = partsOf(ciphertext);
  const padded = unseal(hash('p', keys[0], fromHex(ciphertext.nonce)), front, payload);
  if (padded === undefined) throw new IbeetError('forged', "the value's payload is forged");
  const value = unpad(padded);

  if (!ciphertext.hasKeyedTag) {
    if (!equal(tag, digestOf(value, undefined)))
      throw new IbeetError('forged', "the value's tag is another value's");
  } else if (tagKey !== undefined && !equal(tag, digestOf(value, tagKey))) {
    throw new IbeetError('wrong-key', "the value's tag is under another tag key, or is another value's");
  }
  return value;
}
