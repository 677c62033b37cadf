import { toHex } from './bytes.js';
import { capsuleOf, type Ciphertext } from './ciphertext.js';
import { checked, wrap } from './envelope.js';
import { IbeetError, malformed } from './errors.js';
import { authorityId, publicKeyId, recipientId } from './identity.js';
import { HalfOpener } from './kem.js';
import { readAll, readOne } from './lines.js';
import { readNamed, wrapNamed } from './named-fields.js';
import { KEY_SIZE } from './ntru.js';
import { bytesOf, expectKind, HiddenState, SecretObject } from './objects.js';
import { expectOptions } from './options.js';
import { Params } from './params.js';
import { openValue, valueKeyOf } from './sealing.js';
import type { TagOptions } from './tag.js';
import { fromUtf8 } from './text.js';
import { Trapdoor, valueTrapdoorOf, type ValueTrapdoor } from './trapdoors.js';

const FIELD_SIZES = [KEY_SIZE, KEY_SIZE, KEY_SIZE, KEY_SIZE];

const openers = new HiddenState<SecretKey, readonly HalfOpener[]>();

/** Decrypts the values of one identity. */
export class SecretKey extends SecretObject {
  readonly identity: string;
  /** In hex. */
  readonly authorityId: string;
  /** In hex. */
  readonly recipientId: string;

  private constructor(bytes: Uint8Array) {
    super('secret-key', bytes);
    const [identity, [publicKey0, publicKey1, key0, key1]] = readNamed('secret-key', bytes, FIELD_SIZES);
    const authority = authorityId(publicKeyId(publicKey0), publicKey1);
    const recipient = recipientId(authority, identity);
    openers.set(this, [
      new HalfOpener(0, recipient, publicKey0, key0),
      new HalfOpener(1, recipient, publicKey1, key1),
    ]);
    this.identity = identity;
    this.authorityId = toHex(authority);
    this.recipientId = toHex(recipient);
  }

  static fromText(text: string | Uint8Array): SecretKey {
    return SecretKey.fromBytes(readOne('secret-key', text));
  }

  /** The keys of a file that has one a line. */
  static allFromText(text: string | Uint8Array): SecretKey[] {
    return readAll('secret-key', text, (bytes) => SecretKey.fromBytes(bytes));
  }

  static fromBytes(bytes: Uint8Array): SecretKey {
    return new SecretKey(checked('secret-key', bytes));
  }

  /** The Type-1 trapdoor. It cannot be taken back from someone who has seen it. */
  trapdoor(): Trapdoor {
    const [identity, [publicKey0, publicKey1, , key1]] = readNamed('secret-key', bytesOf(this), FIELD_SIZES);
    return Trapdoor.fromBytes(wrapNamed('trapdoor', identity, publicKeyId(publicKey0), publicKey1, key1));
  }

  /** The Type-2 trapdoor of a value, which must decrypt. */
  valueTrapdoor(ciphertext: Ciphertext, options: TagOptions = {}): ValueTrapdoor {
    decryptBytes(this, ciphertext, options);
    const k = valueKeyOf(ciphertext, openers.of(this)[1].open(capsuleOf(ciphertext)));
    return valueTrapdoorOf(this.recipientId, ciphertext, k);
  }
}

export function paramsOf(key: SecretKey): Params {
  const [, [publicKey0, publicKey1]] = readNamed('secret-key', bytesOf(key), FIELD_SIZES);
  return Params.fromBytes(wrap('params', publicKey0, publicKey1));
}

function keyFor(keys: SecretKey | readonly SecretKey[], recipient: string): SecretKey {
  for (const key of Array.isArray(keys) ? (keys as SecretKey[]) : [keys as SecretKey]) {
    if (!(key instanceof SecretKey)) expectKind(key, 'secret-key');
    if (key.recipientId === recipient) return key;
  }
  throw new IbeetError('wrong-key', 'the value is for another identity or authority');
}

/** The value's exact bytes, by whichever key fits. A keyed tag is verified only with `tagKey`. */
export function decryptBytes(
  key: SecretKey | readonly SecretKey[],
  ciphertext: Ciphertext,
  options: TagOptions = {},
): Uint8Array {
  expectOptions(options, 'tagKey');
  if (options.tagKey !== undefined) expectKind(options.tagKey, 'tag-key');
  const capsule = capsuleOf(ciphertext);
  const keys = openers.of(keyFor(key, capsule.recipientId)).map((opener) => opener.open(capsule));
  return openValue(ciphertext, keys, options.tagKey);
}

/** Like decryptBytes, but gives text. A number or a date comes back as its canonical text. */
export function decrypt(
  key: SecretKey | readonly SecretKey[],
  ciphertext: Ciphertext,
  options: TagOptions = {},
): string {
  const text = fromUtf8(decryptBytes(key, ciphertext, options));
  if (text === undefined) throw malformed('the value is not UTF-8 text; use decryptBytes');
  return text;
}
