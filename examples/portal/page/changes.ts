// Sending a choice, and saying what came of it.

import type { JournalEntry, SecretKey } from 'ibeet';

import {
  consentsOf,
  consentsToRecord,
  fetchHoldings,
  isInYears,
  isPrivate,
  type Holdings,
  type OpenRecord,
} from './holdings.js';
import { call } from './server.js';
import type { Topic } from './topics.js';
import { consentWords, counted, listed, yearWords } from './words.js';

/** It is about a record, or else a topic, or else everything. */
export interface Change {
  readonly action: 'grant' | 'revoke';
  readonly topic?: Topic | undefined;
  readonly record?: OpenRecord;
  /** For a topic's grant. Undefined for every year. */
  readonly years?: readonly number[] | undefined;
}

const sendings = new Set<Promise<void>>();
let endedSendings = 0;

async function sendOnce(key: SecretKey, { action, topic, record, years }: Change): Promise<void> {
  if (record) await call(action, { valueTrapdoor: record.trapdoor.exposeSecretText() });
  else if (action === 'grant') await consentsOf(key).grant({ scopes: topic?.scope, years });
  else await consentsOf(key).revoke({ scopes: topic?.scope });
}

/** A withdrawal of everything goes at once, and again after the choices that it may have overtaken. */
export async function send(key: SecretKey, change: Change): Promise<void> {
  const overtaken = (change.topic ?? change.record) ? [] : [...sendings];
  const sending = sendOnce(key, change);
  sendings.add(sending);
  try {
    await sending;
    if (overtaken.length > 0) await Promise.allSettled(overtaken).then(() => sendOnce(key, change));
  } finally {
    sendings.delete(sending);
    endedSendings++;
  }
}

/** Fetches again if a choice arrived meanwhile, which the answer may lack. */
export async function currentHoldings(key: SecretKey): Promise<Holdings> {
  const endedBefore = endedSendings;
  const holdings = await fetchHoldings(key);
  return endedSendings === endedBefore ? holdings : currentHoldings(key);
}

/** It holds no value and no date, since it may be shown after she has closed her records. */
export function subjectOf({ action, topic, record, years }: Change): string {
  if (record) return topic ? `one record of “${topic.name}”` : 'one record';
  if (!topic) return 'everything';
  return action === 'grant' ? `“${topic.name}” ${yearWords(years)}` : `“${topic.name}”`;
}

export function recordsOf({ topic, record }: Change, { records }: Holdings): OpenRecord[] {
  if (record) return records.filter(({ trapdoor }) => trapdoor.nonce === record.trapdoor.nonce);
  return records.filter((each) => !topic || each.topic === topic);
}

function cause(consent: JournalEntry): string {
  if (consent.kind === 'value') return 'you shared single records';
  return `${consent.giver === 'registrar' ? 'your signed form shares' : 'you share'} ${consentWords(consent)}`;
}

/** Where the server's records now differ from what she chose. Empty if they do not. */
export function surpriseOf(change: Change, after: Holdings): string {
  const isChosen = (record: OpenRecord): boolean =>
    change.action === 'grant' && isInYears(record, change.years);
  const records = recordsOf(change, after);
  const shared = records.filter((record) => !isChosen(record) && !isPrivate(after, record));
  if (shared.length > 0) {
    const causes = shared.flatMap((record) => consentsToRecord(after, record)).map(cause);
    const because = listed(causes) || 'of a consent that only the clinic can explain';
    const number = counted(shared.length, change.action === 'grant' ? 'other record' : 'record');
    const which = change.record ? 'it is' : `${number} ${shared.length === 1 ? 'is' : 'are'}`;
    return `But ${which} still shared, because ${because}.`;
  }
  const unseen = records.filter((record) => isChosen(record) && !record.isShared);
  return unseen.length > 0 ? `But the study cannot see ${counted(unseen.length, 'record')} yet.` : '';
}
