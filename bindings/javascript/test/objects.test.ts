import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';

import { fromBase64url, toBase64url } from '../src/base64url.js';
import { withChecksum } from '../src/envelope.js';
import * as ibeet from '../src/index.js';
import {
  Capsule,
  Ciphertext,
  encrypt,
  Params,
  SecretKey,
  StudyKey,
  Tag,
  TagKey,
  tagOf,
} from '../src/index.js';
import { Trapdoor, ValueTrapdoor, Writer, WriterKey } from '../src/index.js';
import { bytesOf, kindOf } from '../src/objects.js';
import { altered, Draws, fixture, key, otherKey, OWNER, params, refuses, tagKey } from './support.js';

const value = encrypt(params, OWNER, 'asthma');
const SECRETS = [
  [SecretKey, key],
  [Trapdoor, key.trapdoor()],
  [ValueTrapdoor, key.valueTrapdoor(value)],
  [TagKey, tagKey],
  [WriterKey, WriterKey.generate()],
  [StudyKey, StudyKey.generate()],
] as const;
const ALL = [
  ...SECRETS,
  [Params, params],
  [Capsule, Capsule.fromText(fixture('ntru/shared.capsule'))],
  [Ciphertext, value],
  [Tag, tagOf('asthma')],
] as const;

test('the package exports these names and no others', () => {
  const classes =
    'Capsule Ciphertext IbeetError OwnersConsents Params SecretKey StudyKey Tag TagKey Trapdoor ' +
    'ValueTrapdoor Writer WriterKey';
  const functions =
    'date decimal decrypt decryptBytes encrypt isLocked openTag scopeId scopedIdentity tagOf ' +
    'timestamp timestamptz unlock';
  assert.equal(Object.keys(ibeet).join(' '), `${classes} ${functions}`);
});

test('a secret shows only its kind', () => {
  for (const [Reader, secret] of SECRETS) {
    const hidden = `(hidden ibeet-${kindOf(secret) ?? ''})`;
    assert.deepEqual(
      [String(secret), JSON.stringify(secret), inspect(secret)],
      [hidden, `"${hidden}"`, hidden],
    );
    const names = Reflect.ownKeys(secret).map(String);
    const publicNames = 'identity authorityId recipientId capsuleId nonce id scopeId period'.split(' ');
    assert.deepEqual(
      names.filter((name) => !publicNames.includes(name)),
      [],
    );
    assert.deepEqual(
      Reader.fromText(secret.exposeSecretText()).exposeSecretBytes(),
      secret.exposeSecretBytes(),
    );
  }
  assert.deepEqual(Reflect.ownKeys(new Writer(params)), []);
});

test('each reader refuses other kinds, other sizes and damage, and quotes none of it', () => {
  for (const [Reader, own] of ALL) {
    const [kind, bytes] = [kindOf(own), bytesOf(own)];
    assert.ok(kind);
    const quotesNothing = /^[\w :,"-]{1,90}$/;
    for (const [, other] of ALL.filter(([, object]) => object !== own)) {
      refuses('wrong-kind', () => Reader.fromBytes(bytesOf(other)), quotesNothing);
    }
    for (const size of [0, 3, 4, 5, 6, 30, bytes.length - 17]) {
      refuses(
        'malformed',
        () => Reader.fromBytes(withChecksum(kind, bytes.subarray(0, size))),
        quotesNothing,
      );
    }
    refuses('malformed', () => Reader.fromBytes(withChecksum(kind, bytes)), quotesNothing);
    refuses(
      'checksum',
      () => Reader.fromBytes(bytes.map((byte, at) => (at === 20 ? ~byte : byte))),
      quotesNothing,
    );
    for (const at of [1, 2, 3]) {
      const hasNoSuchField = at === 2 && bytes[2] === 0;
      refuses(hasNoSuchField ? 'malformed' : 'unsupported', () =>
        Reader.fromBytes(altered(kind, bytes, (content) => (content[at] = 16))),
      );
    }
  }
});

test('an object keeps its own copy of its bytes', () => {
  const buffer = Buffer.from(tagKey.exposeSecretBytes());
  const copy = TagKey.fromBytes(buffer);
  buffer.fill(0);
  copy.exposeSecretBytes().fill(0);
  assert.equal(copy.exposeSecretText(), fixture('study.tag-key'));
});

test('a key is verified in both halves', () => {
  const bytes = key.exposeSecretBytes();
  for (const fromEnd of [2, 3072 + 2]) {
    const changed = altered('secret-key', bytes, (content) => (content[content.length - fromEnd] ^= 1));
    refuses('forged', () => SecretKey.fromBytes(changed));
  }
  refuses('malformed', () =>
    Params.fromBytes(altered('params', params.toBytes(), (content) => content.fill(255, 4, 7))),
  );
});

test('a key file may have comments, any line end, a byte-order mark or UTF-16', () => {
  const [mine, his] = [key.exposeSecretText(), otherKey.exposeSecretText()];
  const text = `\ufeff# mine\r\n${mine} \r\n\r\n\ufeff# his\r${his}\n`;
  const littleEndian = Buffer.from(text, 'utf16le');
  for (const content of [
    text,
    Buffer.from(text),
    littleEndian,
    littleEndian.subarray(2),
    Buffer.from(littleEndian).swap16(),
  ]) {
    assert.deepEqual(
      SecretKey.allFromText(content).map(({ identity }) => identity),
      [OWNER, 'max'],
    );
  }
  refuses('malformed', () => SecretKey.fromText(text), /got 2 lines/);
  refuses('malformed', () => SecretKey.allFromText('# nothing'), /holds no/);
  refuses('wrong-kind', () => SecretKey.allFromText(`${text}${String(params)}`), /^line 6: /);
  refuses('malformed', () => SecretKey.allFromText('\nmy password'), /^line 2: (?!.*password)/);
});

test('base64url agrees with Node, and has one spelling', () => {
  const draws = new Draws('base64url');
  for (let size = 0; size < 70; size++) {
    const bytes = draws.bytes(size);
    assert.equal(toBase64url(bytes), Buffer.from(bytes).toString('base64url'));
    assert.deepEqual(fromBase64url(toBase64url(bytes)), bytes);
  }
  for (const text of ['A', 'AB', 'AAB', 'AA==', 'AA+/', 'AA A', 'AAA\u0141'])
    refuses('malformed', () => fromBase64url(text));
});
