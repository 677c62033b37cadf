import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';

import { SecretKey, TagKey } from '../src/index.js';
import { fixture, refuses, tagKey } from './support.js';

const text = fixture('study.tag-key');

test('a file of very many lines is read or refused in little memory', () => {
  const script = `
    import { isLocked, SecretKey, TagKey, unlock } from '${new URL('../src/index.js', import.meta.url).href}';
    const readers = [TagKey.fromText, SecretKey.allFromText, isLocked, (file) => unlock(file, '')];
    for (const line of ['\\n', '#a\\r', 'ab\\r\\n']) {
      const file = Buffer.from(line.repeat(1e6) + '${text}');
      for (const read of readers)
        console.log(await Promise.resolve(file).then(read).then(() => 'read', (error) => error.failure));
    }`;
  const options = ['--max-old-space-size=48', '--input-type=module', '-e', script];
  const padded = ['read', 'wrong-kind', 'read', 'read'];
  const outcomes = execFileSync(process.execPath, options, { encoding: 'utf8' }).trim().split('\n');
  assert.deepEqual(outcomes, [...padded, ...padded, 'malformed', 'malformed', 'read', 'malformed']);
});

test('a line end, a character or a key may straddle two pieces of a file', () => {
  for (let short = 0; short < 8; short++) {
    const comment = '#'.repeat(2 ** 20 - short);
    const content = `${comment}\r\n\u2003${text}\r`;
    for (const file of [content, Buffer.from(content), Buffer.from(content.slice(2 ** 19), 'utf16le')]) {
      assert.equal(TagKey.fromText(file).id, tagKey.id);
      refuses('wrong-kind', () => SecretKey.allFromText(file), /^line 2:/);
    }
  }
});

test('a line is no longer than the longest object', () => {
  refuses('malformed', () => TagKey.fromText('a'.repeat(24 * 2 ** 20)), /longer than any/);
});
