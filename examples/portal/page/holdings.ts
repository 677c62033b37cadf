// Her records, decrypted, and her consents. A record's topic and year are those of its label, wherever it was stored.

import { Ciphertext, decrypt, IbeetError, OwnersConsents, scopeId } from 'ibeet';
import type { History, JournalEntry, SecretKey, ValueTrapdoor } from 'ibeet';

import { STUDY_ROLE, type StoredRecord } from '../messages.js';
import { call, consentServer } from './server.js';
import { TOPICS, type Topic } from './topics.js';

export interface OpenRecord {
  readonly topic: Topic | undefined;
  readonly year: number | undefined;
  readonly day: string;
  /** Undefined if it is not text. */
  readonly value: string | undefined;
  /** It opens the tag of this record alone. */
  readonly trapdoor: ValueTrapdoor;
  readonly isShared: boolean;
}

export interface Holdings extends History {
  readonly records: readonly OpenRecord[];
  readonly unreadable: number;
}

export function consentsOf(key: SecretKey): OwnersConsents {
  return new OwnersConsents(consentServer, key, STUDY_ROLE);
}

function unlessRefused<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof IbeetError) return undefined;
    throw error;
  }
}

function opened(key: SecretKey, { ciphertext: text, day, isShared }: StoredRecord): OpenRecord {
  const ciphertext = Ciphertext.fromText(text);
  const trapdoor = key.valueTrapdoor(ciphertext);
  const topic = TOPICS.find(({ scope }) => scopeId(scope) === ciphertext.scopeId);
  const plain = unlessRefused(() => decrypt(key, ciphertext));
  const value = plain === undefined ? undefined : (topic?.spell?.(plain) ?? plain);
  return { topic, year: ciphertext.period, day, value, trapdoor, isShared };
}

export async function fetchHoldings(key: SecretKey): Promise<Holdings> {
  const history = await consentsOf(key).history();
  const stored = await call('records', { recipient: key.recipientId });
  const records = stored.flatMap((each) => unlessRefused(() => opened(key, each)) ?? []);
  return { ...history, records, unreadable: stored.length - records.length };
}

export function isInYears({ year }: OpenRecord, years: readonly number[] | undefined): boolean {
  return years === undefined || (year !== undefined && years.includes(year));
}

/** Her consents that cover the topic for some year, but for those to single records. */
export function consentsToTopic({ inForce }: Holdings, topic: Topic | undefined): JournalEntry[] {
  return inForce.filter(
    ({ kind, scopes }) => kind !== 'value' && (!scopes || (topic && scopes.includes(topic.scope))),
  );
}

export function consentsToRecord(holdings: Holdings, record: OpenRecord): JournalEntry[] {
  return [
    ...consentsToTopic(holdings, record.topic).filter(({ years }) => isInYears(record, years)),
    ...holdings.inForce.filter(({ consentId }) => consentId === record.trapdoor.consentId),
  ];
}

/** A consent may still lack the keys of a new record, but the clinic can add them without her. */
export function isPrivate(holdings: Holdings, record: OpenRecord): boolean {
  return !record.isShared && consentsToRecord(holdings, record).length === 0;
}
