// The only place where the page sends anything.

import type { ConsentServer } from 'ibeet';

import type { Calls } from '../messages.js';

const PATIENCE_MS = 20_000;

export async function call<Name extends keyof Calls>(
  name: Name,
  request: Calls[Name]['request'],
): Promise<Calls[Name]['answer']> {
  const abort = new AbortController();
  const timer = setTimeout(() => {
    abort.abort();
  }, PATIENCE_MS);
  const [isOk, text] = await fetch(`/api/${name}`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify(request),
    signal: abort.signal,
  })
    .then(async (response) => [response.ok, await response.text()] as const)
    .catch(
      () => [false, `the clinic ${abort.signal.aborted ? 'did not answer' : 'cannot be reached'}`] as const,
    );
  clearTimeout(timer);
  if (!isOk) throw new Error(text);
  return JSON.parse(text) as Calls[Name]['answer'];
}

export const consentServer: ConsentServer = {
  challenge: (_params, identity, digest) => call('challenge', { identity, digest }),
  submit: (request, answer) => call('submit', { request, answer }),
  history: (request, answer) => call('history', { request, answer }),
  capsules: (ids) => call('capsules', { ids }),
};
