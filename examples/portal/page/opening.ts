// The first screen: choosing a key file, and typing its passphrase.

import { isLocked, type SecretKey } from 'ibeet';

import { currentHoldings } from './changes.js';
import { byId, fill } from './dom.js';
import type { Holdings } from './holdings.js';
import { Advice, contentOf, herKey, unlocked } from './key-file.js';
import { reasonOf } from './words.js';

const keyFile = byId('key-file', HTMLInputElement);
const unlocking = byId('unlocking', HTMLFormElement);
const passphrase = byId('passphrase', HTMLInputElement);
let lockedFile: Uint8Array | undefined;
let attempt = new AbortController();

/** Ends the attempt that is under way, and forgets what she typed. */
function begin(work: string, locked?: Uint8Array): void {
  attempt.abort();
  attempt = new AbortController();
  lockedFile = locked;
  passphrase.value = '';
  unlocking.hidden = !locked || work !== '';
  byId('cancel', HTMLElement).hidden = !locked && work === '';
  fill('work', work);
  fill('problem');
  if (!unlocking.hidden) passphrase.focus();
}

export function forgetKeyFile(): void {
  begin('');
}

function start(
  work: string,
  locked: Uint8Array | undefined,
  task: (signal: AbortSignal) => Promise<void>,
): void {
  begin(work, locked);
  const { signal } = attempt;
  task(signal).catch((error: unknown) => {
    if (signal.aborted) return;
    begin('', locked);
    fill(
      'problem',
      error instanceof Advice ? error.message : `Your records could not be opened: ${reasonOf(error)}.`,
    );
    byId('problem', HTMLElement).scrollIntoView({ block: 'nearest' });
  });
}

export function awaitKeyFile(onOpened: (key: SecretKey, holdings: Holdings) => void): void {
  async function open(content: string | Uint8Array, signal: AbortSignal): Promise<void> {
    const key = await herKey(content);
    signal.throwIfAborted();
    const holdings = await currentHoldings(key);
    signal.throwIfAborted();
    forgetKeyFile();
    onOpened(key, holdings);
  }

  keyFile.addEventListener('change', () => {
    const file = keyFile.files?.item(0);
    // Or choosing the same file again would raise no event.
    keyFile.value = '';
    if (!file) return;
    start('Opening your records…', undefined, async (signal) => {
      const content = await contentOf(file);
      signal.throwIfAborted();
      if (isLocked(content)) begin('', content);
      else await open(content, signal);
    });
  });
  unlocking.addEventListener('submit', (event) => {
    event.preventDefault();
    if (!lockedFile) return;
    const locked = { content: lockedFile, passphrase: passphrase.value };
    start('Unlocking your key. This can take a minute on a phone…', lockedFile, async (signal) => {
      keyFile.focus();
      await open(await unlocked(locked, signal), signal);
    });
  });
  byId('cancel', HTMLElement).addEventListener('click', () => {
    forgetKeyFile();
    keyFile.focus();
  });
}
