import { fromHex } from './bytes.js';
import { Cache } from './cache.js';
import { NONCE_SIZE, type Ciphertext } from './ciphertext.js';
import { WIDEST_BUCKET } from './description.js';
import { fromTextForm, isIntact } from './envelope.js';
import { malformed } from './errors.js';
import type { Identity } from './identity.js';
import { encapsulate, SEED_SIZE, type OpenCapsule } from './kem.js';
import { expectKind } from './objects.js';
import { expectCount, expectOptions } from './options.js';
import { LONGEST_VALUE } from './padding.js';
import type { Params } from './params.js';
import { hash, randomBytes } from './primitives.js';
import { keyBytes, WriterKey } from './random-keys.js';
import { sealValue, type SealOptions } from './sealing.js';
import { fromUtf8 } from './text.js';
import { plaintextOf, type Plaintext, type Value } from './value.js';

// At 7.5 KB each. One that was dropped is made again, the same.
const KEPT_CAPSULES = 10_000;

export interface EncryptOptions extends SealOptions {
  /** Allows a value that is itself a ciphertext, and so equals no other value. */
  readonly encryptTwice?: boolean | undefined;
}

export interface WriterOptions {
  /** Without one, the writer makes its own, and each Writer has other capsules. */
  readonly writerKey?: WriterKey | undefined;
}

function isCiphertext(bytes: Uint8Array): boolean {
  const text = fromUtf8(bytes)?.trim();
  try {
    return isIntact(
      'ciphertext',
      text?.startsWith('ibeet-ciphertext:') ? fromTextForm('ciphertext', text) : bytes,
    );
  } catch {
    return false;
  }
}

function admitted(value: Value, options: EncryptOptions): Plaintext {
  expectOptions(options, 'tagKey', 'padTo', 'bucketBits', 'encryptTwice', 'label', 'period');
  const { tagKey, padTo, bucketBits = 0, encryptTwice } = options;
  if (padTo !== undefined) expectCount('padTo', padTo, 1, LONGEST_VALUE);
  expectCount('bucketBits', bucketBits, 0, WIDEST_BUCKET);
  if (bucketBits > 0 && tagKey === undefined) {
    throw malformed('a bucket needs a tagKey, or anyone could test guesses against it');
  }
  const plaintext = plaintextOf(value);
  if (encryptTwice !== true && isCiphertext(plaintext.bytes)) {
    throw malformed('the value is already a ciphertext; give encryptTwice if you mean it');
  }
  return plaintext;
}

export function writersCapsule(params: Params, writerKey: WriterKey, recipientId: string): OpenCapsule {
  const recipient = fromHex(recipientId);
  return encapsulate(params, recipient, (half) =>
    hash('W', keyBytes('writer-key', writerKey), half, recipient),
  );
}

/** Gives the inline form, with a capsule of its own: 7.6 KB for a short value. */
export function encrypt(
  params: Params,
  identity: Identity,
  value: Value,
  options: EncryptOptions = {},
): Ciphertext {
  expectKind(params, 'params');
  const plaintext = admitted(value, options);
  const capsule = encapsulate(params, fromHex(params.recipientId(identity)), () => randomBytes(SEED_SIZE));
  return sealValue(capsule, plaintext, options, randomBytes(NONCE_SIZE)).toInline();
}

// Kept beside the writers, where no console shows it.
const capsuleSources = new WeakMap<Writer, (identity: Identity) => OpenCapsule>();

/** Encrypts under one capsule for each identity. Its memory holds the keys to all that it wrote. */
export class Writer {
  constructor(params: Params, options: WriterOptions = {}) {
    expectKind(params, 'params');
    expectOptions(options, 'writerKey');
    const { writerKey = WriterKey.generate() } = options;
    expectKind(writerKey, 'writer-key');
    const capsules = new Cache<OpenCapsule>(KEPT_CAPSULES);
    capsuleSources.set(this, (identity) => {
      const recipientId = params.recipientId(identity);
      return capsules.get(recipientId, () => writersCapsule(params, writerKey, recipientId));
    });
  }

  /** Gives the shared form: 140 bytes for a short value. It is lost unless its `capsule` is stored too. */
  encrypt(identity: Identity, value: Value, options: EncryptOptions = {}): Ciphertext {
    const capsuleFor = capsuleSources.get(this);
    if (capsuleFor === undefined)
      throw new TypeError('this is a copy or a proxy of a Writer; use the original');
    const plaintext = admitted(value, options);
    return sealValue(capsuleFor(identity), plaintext, options, randomBytes(NONCE_SIZE));
  }
}
