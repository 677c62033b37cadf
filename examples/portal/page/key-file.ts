// From a file to her key. Each refusal says what she can do.

import { IbeetError, SecretKey } from 'ibeet';

import { call } from './server.js';
import type { Locked, Unlocked } from './unlocker.js';

export class Advice extends Error {}

const LARGEST_KEY_FILE = 1024 * 1024;
const NOT_A_KEY =
  'This is not your key file. Choose the file that your clinic gave you, whose name ends in “.key”. ' +
  'If you have lost it, ask the clinic for a new copy.';
const DAMAGED = 'This key file is damaged. Ask your clinic for a new copy.';
const UNLOCKING_ADVICE: Partial<Record<string, string>> = {
  'wrong-key': 'That passphrase does not unlock this file. Type it again.',
  other: 'This device could not unlock the file. Check your connection, and try again.',
};

interface Policy {
  createScriptURL(url: string): string;
}
const { trustedTypes } = globalThis as {
  trustedTypes?: { createPolicy(name: string, rules: Policy): Policy };
};
const rules: Policy = { createScriptURL: () => '/unlocker.js' };
const policy = trustedTypes?.createPolicy('unlocker', rules) ?? rules;

export async function contentOf(file: File): Promise<Uint8Array> {
  if (file.size > LARGEST_KEY_FILE) throw new Advice(NOT_A_KEY);
  return new Uint8Array(await file.arrayBuffer());
}

export async function unlocked(locked: Locked, signal: AbortSignal): Promise<string> {
  const worker = new Worker(policy.createScriptURL(''), { type: 'module' });
  const answer = await new Promise<Unlocked>((resolve) => {
    worker.onmessage = ({ data }: MessageEvent<Unlocked>) => {
      resolve(data);
    };
    worker.onerror = signal.onabort = () => {
      resolve({ failure: 'other' });
    };
    worker.postMessage(locked);
  });
  worker.terminate();
  if ('failure' in answer) throw new Advice(UNLOCKING_ADVICE[answer.failure] ?? DAMAGED);
  return answer.text;
}

function keysIn(content: string | Uint8Array): SecretKey[] {
  try {
    return SecretKey.allFromText(content);
  } catch (error) {
    if (!(error instanceof IbeetError)) throw error;
    // This clinic has the only suite that the package reads.
    if (error.failure === 'unsupported') return [];
    const text = typeof content === 'string' ? content : new TextDecoder().decode(content);
    throw new Advice(text.includes('ibeet-secret-key:') ? DAMAGED : NOT_A_KEY);
  }
}

export async function herKey(content: string | Uint8Array): Promise<SecretKey> {
  const all = keysIn(content);
  const authority = await call('authority', {});
  const keys = all.filter(({ authorityId }) => authorityId === authority);
  if (keys.length === 0)
    throw new Advice('This key is not from this clinic. Choose the file that this clinic gave you.');
  if (keys.some(({ identity }) => identity !== keys[0].identity))
    throw new Advice('This file holds several different keys. Ask your clinic for a file with only yours.');
  return keys[0];
}
