// Her grants and withdrawals, as sentences.

import type { JournalEntry } from 'ibeet';

import { element } from './dom.js';
import type { Holdings } from './holdings.js';
import { consentWords, dayWords, momentWords, scopeWords, untilWords } from './words.js';

function aboutOneRecord(entry: JournalEntry, { records }: Holdings): string {
  const record = records.find(({ trapdoor }) => trapdoor.consentId === entry.consentId);
  const isGrant = entry.event === 'grant';
  // Anyone can file a made-up one under her name.
  if (!record)
    return `A consent was ${isGrant ? 'filed' : 'ended'} for one record that this page does not have.`;
  const which = `${record.topic ? `“${record.topic.name}”` : 'one record'} of ${dayWords(record.day)}`;
  return isGrant ? `You shared ${which}${untilWords(entry)}.` : `You withdrew ${which}.`;
}

function sentence(entry: JournalEntry, holdings: Holdings): string {
  const { event, kind, giver, scopes } = entry;
  if (event === 'closing') return 'The study was closed, which ended every consent.';
  if (event === 'end' && giver !== 'registrar') return 'A consent made way for a new one.';
  if (event === 'end') return 'The clinic ended a consent from your signed form.';
  if (kind === 'value') return aboutOneRecord(entry, holdings);
  if (event === 'withdrawal')
    return `You withdrew ${scopes ? scopeWords(scopes) || 'consent' : 'everything'}.`;
  return `${giver === 'registrar' ? 'Your signed form' : 'You'} shared ${consentWords(entry)}.`;
}

/** Newest first. */
export function historyItems(holdings: Holdings): HTMLElement[] {
  const items = holdings.events.map((entry) => {
    const time = element('time', { datetime: entry.at.toISOString() }, momentWords(entry.at));
    return element('li', {}, element('span', {}, sentence(entry, holdings)), ' ', time);
  });
  return items.length > 0
    ? items.reverse()
    : [element('li', {}, element('span', {}, 'You have not shared anything yet.'))];
}
