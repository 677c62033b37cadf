// A worker, since unlocking takes seconds on a phone, in which the page would freeze.

import { IbeetError, unlock } from 'ibeet';

export interface Locked {
  content: Uint8Array;
  passphrase: string;
}

export type Unlocked = { text: string } | { failure: string };

addEventListener('message', ({ data }: MessageEvent<Locked>) => {
  void unlock(data.content, data.passphrase)
    .then((text): Unlocked => ({ text }))
    .catch((error: unknown): Unlocked => ({ failure: error instanceof IbeetError ? error.failure : 'other' }))
    .then((answer) => {
      postMessage(answer);
    });
});
