// What the server's journal says of one owner. None of it is authenticated.

import { malformed } from '../errors.js';

export interface JournalEntry {
  /** An `end` is a registrar's, or makes way for a grant. A `closing` is the study's. */
  readonly event: 'grant' | 'withdrawal' | 'end' | 'closing' | 'in force';
  /** For a consent in force, when it was granted. */
  readonly at: Date;
  readonly role: string;
  /** The database role that passed it on. */
  readonly doneBy: string | undefined;
  /** A withdrawal with none ends consents of every kind. A `limited` one is from before she was moved. */
  readonly kind: 'whole' | 'value' | 'limited' | undefined;
  readonly giver: 'owner' | 'registrar' | undefined;
  /** In hex. For one value, it is the `consentId` of the ValueTrapdoor, unless somebody made the consent up. */
  readonly consentId: string | undefined;
  /** Undefined for all. A withdrawal has those that she named and had consents for, which may be none. */
  readonly scopes: readonly string[] | undefined;
  /** Undefined for all. */
  readonly years: readonly number[] | undefined;
  readonly until: Date | undefined;
  /** The date on a registrar's form, as `2025-06-01`. */
  readonly signedOn: string | undefined;
  readonly standing: boolean;
}

/** Both are from one moment. */
export interface History {
  /** Oldest first. */
  readonly events: readonly JournalEntry[];
  /** Her consents of every kind that have neither ended nor expired. */
  readonly inForce: readonly JournalEntry[];
}

type Check = (value: unknown) => boolean;

const LONGEST_TEXT = 64 * 2 ** 20;
const LATEST_DATE = 8.64e15;

const isText: Check = (value) => typeof value === 'string';
const isNumber: Check = (value) => typeof value === 'number';
const orAbsent =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);

/** Times are milliseconds since 1970. A word may be one of a later release. */
const FIELDS: Record<keyof JournalEntry, Check> = {
  event: isText,
  at: isNumber,
  role: isText,
  doneBy: orAbsent(isText),
  kind: orAbsent(isText),
  giver: orAbsent(isText),
  consentId: orAbsent(isText),
  scopes: orAbsent(listOf(isText)),
  years: orAbsent(listOf(Number.isInteger)),
  until: orAbsent(isNumber),
  signedOn: orAbsent(isText),
  standing: (value) => typeof value === 'boolean',
};

function readEntry(row: unknown): JournalEntry {
  const fields = Object.entries(FIELDS).map(([name, isValid]) => {
    const value = (row as Record<string, unknown> | null)?.[name] ?? undefined;
    if (!isValid(value)) throw malformed(`invalid history: an entry's "${name}" is of the wrong type`);
    if (typeof value !== 'number') return [name, value];
    return [name, new Date(Math.max(-LATEST_DATE, Math.min(value, LATEST_DATE)))];
  });
  return Object.fromEntries(fields) as JournalEntry;
}

function parsed(text: string): unknown {
  try {
    return text.length <= LONGEST_TEXT && JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function readHistory(text: string): History {
  const rows = parsed(text);
  if (!Array.isArray(rows)) throw malformed('invalid history: expected a JSON array of at most 64 MiB');
  const entries = rows.map(readEntry);
  return {
    events: entries.filter(({ event }) => event !== 'in force'),
    inForce: entries.filter(({ event }) => event === 'in force'),
  };
}
