// Key files that have a passphrase.

import { scryptAsync } from '@noble/hashes/scrypt';

import { checked, fieldsOf, fromTextForm, HEADER_SIZE, kindOf, toTextForm, type Kind } from './envelope.js';
import { IbeetError, malformed } from './errors.js';
import { objectLines } from './lines.js';
import { AUTHENTICATOR_SIZE, hash, unseal } from './primitives.js';
import { utf8 } from './text.js';

const PREFIX = 'ibeet-locked-key:';
const TEXT_FORM = /^ibeet-[a-z-]+:[\w-]{16}/;
const LOCKABLE: readonly (Kind | undefined)[] = [
  'secret-key',
  'registrar-key',
  'study-key',
  'tag-key',
  'writer-key',
];
// In the fields: the kind inside, the cost, the salt, the nonce, and the sealed key.
const [COST_AT, SALT_AT, NONCE_AT, SEALED_AT] = [1, 2, 18, 34];

/** Whether a key file needs `unlock`. */
export function isLocked(content: string | Uint8Array): boolean {
  for (const { text } of objectLines(content)) if (text.startsWith(PREFIX)) return true;
  return false;
}

/** A key file's text with its keys unlocked, for `fromText` or `allFromText`. It is slow on purpose. */
export async function unlock(content: string | Uint8Array, passphrase: string): Promise<string> {
  // Keys that were locked together share a salt.
  const stretched = new Map<string, Uint8Array>();
  const lines = [];
  for (const { number, text } of objectLines(content)) {
    if (!TEXT_FORM.test(text)) throw malformed(`line ${number}: expected a key's text form`);
    if (!text.startsWith(PREFIX)) {
      lines.push(text);
      continue;
    }
    const bytes = checked('locked-key', fromTextForm('locked-key', text));
    const fields = fieldsOf('locked-key', bytes);
    const [kind, cost] = [kindOf(fields), fields[COST_AT]];
    if (fields.length < SEALED_AT + HEADER_SIZE + AUTHENTICATOR_SIZE)
      throw malformed('ibeet-locked-key is cut short');
    if (kind === undefined || !LOCKABLE.includes(kind) || cost < 17 || cost > 20)
      throw malformed('ibeet-locked-key has a kind or a cost out of range');

    const name = fields.subarray(COST_AT, NONCE_AT).join();
    const options = { N: 2 ** cost, r: 8, p: 1, dkLen: 32, maxmem: 2 ** 31 };
    const secret =
      stretched.get(name) ??
      (await scryptAsync(utf8(passphrase), fields.subarray(SALT_AT, NONCE_AT), options));
    stretched.set(name, secret);
    const key = unseal(
      hash('L', secret, fields.subarray(NONCE_AT, SEALED_AT)),
      bytes.subarray(0, HEADER_SIZE + SEALED_AT),
      fields.subarray(SEALED_AT),
    );
    if (key === undefined) throw new IbeetError('wrong-key', 'the passphrase does not unlock this key');
    lines.push(toTextForm(kind, key));
  }
  return lines.join('\n');
}
