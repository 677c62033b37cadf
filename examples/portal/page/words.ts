import type { JournalEntry } from 'ibeet';

import { TOPICS } from './topics.js';

const LIST = new Intl.ListFormat('en-GB');
const DAY = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });
const MOMENT = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short' });

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function listed(items: Iterable<string>): string {
  return LIST.format(new Set(items));
}

export function dayWords(day: string): string {
  return Number.isNaN(Date.parse(day)) ? day : DAY.format(new Date(day));
}

export function momentWords(moment: Date): string {
  return MOMENT.format(moment);
}

export function yearWords(years: readonly number[] | undefined): string {
  return years ? `for ${listed(years.map(String))}` : 'for every year';
}

export function scopeWords(scopes: readonly string[]): string {
  const names = scopes.map((scope) => TOPICS.find((topic) => topic.scope === scope)?.name);
  return listed(names.map((name) => (name === undefined ? 'other records' : `“${name}”`)));
}

export function untilWords({ until }: JournalEntry): string {
  return until ? `, until ${momentWords(until)}` : '';
}

/** What a consent covers, unless it is for one record. */
export function consentWords(consent: JournalEntry): string {
  const { scopes, years } = consent;
  return (scopes ? `${scopeWords(scopes)} ${yearWords(years)}` : 'all your records') + untilWords(consent);
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
