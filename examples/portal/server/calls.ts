// Checks the page's requests and answers them.

import { IbeetError, ValueTrapdoor } from 'ibeet';

import { STUDY_ROLE, type Calls } from '../messages.js';
import type { Clinic } from './clinic.js';
import { Refusal, type Call } from './http.js';

// By SQLSTATE.
const REFUSALS: Partial<Record<string, string>> = {
  IB001: 'the request was not proved with your key, or came too late',
  IB008: 'the clinic has retired this key, so ask the clinic for help',
};

function text(field: unknown): string {
  if (typeof field === 'string' && !field.includes('\0')) return field;
  throw new Refusal(400, 'a field of the request is missing, or is not text');
}

function texts(field: unknown): string[] {
  if (Array.isArray(field)) return field.map(text);
  throw new Refusal(400, 'a field of the request is missing, or is not a list');
}

/** Undefined if the fault is not the request's. */
export function refusalFor(error: unknown): Refusal | undefined {
  if (error instanceof IbeetError) return new Refusal(400, error.message);
  const reason = REFUSALS[(error as { code?: string }).code ?? ''];
  return reason === undefined ? undefined : new Refusal(403, reason);
}

export function callsOf(clinic: Clinic): Record<keyof Calls, Call> {
  const { db, params } = clinic;
  const { consentServer } = db;
  return {
    authority: () => Promise.resolve(params.authorityId),
    count: () => clinic.count(),
    records: ({ recipient }) => clinic.records(text(recipient)),
    grant: ({ valueTrapdoor }) => db.grant(ValueTrapdoor.fromText(text(valueTrapdoor)), STUDY_ROLE),
    revoke: async ({ valueTrapdoor }) => {
      await db.revoke(ValueTrapdoor.fromText(text(valueTrapdoor)), STUDY_ROLE);
    },
    // With the clinic's own parameters, so that no other clinic's key can answer.
    challenge: ({ identity, digest }) =>
      consentServer.challenge(String(params), text(identity), text(digest)),
    submit: ({ request, answer }) => consentServer.submit(text(request), text(answer)),
    history: ({ request, answer }) => consentServer.history(text(request), text(answer)),
    capsules: ({ ids }) => consentServer.capsules(texts(ids)),
  };
}
