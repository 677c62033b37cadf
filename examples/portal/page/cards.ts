// A card for each topic, with its records and their buttons.

import type { Change } from './changes.js';
import { button, element, isolated } from './dom.js';
import { consentsToRecord, consentsToTopic, isPrivate, type Holdings, type OpenRecord } from './holdings.js';
import { TOPICS, type Topic } from './topics.js';
import { dayWords, listed, untilWords, yearWords } from './words.js';

/** Why the server's last word cannot be shown, if it cannot. */
export type Doubt = 'Saving…' | 'Not known' | undefined;

interface View {
  readonly holdings: Holdings;
  readonly doubt: Doubt;
  readonly onChange: (change: Change) => void;
}

export function valueOf({ value }: OpenRecord): string {
  return value ?? 'A record that is not text';
}

export function recordWords(record: OpenRecord): HTMLElement {
  const day = element('time', { datetime: record.day }, dayWords(record.day));
  return element('div', { class: 'record' }, isolated(valueOf(record)), ' ', day);
}

/** Its id lets the focus return to it when the cards are drawn again. */
function control(view: View, id: string, label: string, subject: string, change: Change): HTMLElement {
  const attributes = {
    id,
    'aria-label': `${label}: ${subject}`,
    'aria-disabled': String(view.doubt === 'Saving…'),
  };
  return button(attributes, label, () => {
    view.onChange(change);
  });
}

function row(view: View, record: OpenRecord): HTMLElement {
  const { holdings, doubt } = view;
  const isFree = isPrivate(holdings, record);
  const isSharedAlone = consentsToRecord(holdings, record).some(({ kind }) => kind === 'value');
  const state = doubt ?? (isFree ? 'Private' : record.isShared ? 'Shared' : 'Agreed');
  const mark = element('span', { class: `state ${doubt ? 'unknown' : state.toLowerCase()}` }, state);
  const made = element('li', {}, recordWords(record), mark);
  // A consent to its topic would go on covering a record that was withdrawn alone.
  if (doubt === 'Not known' || !(isFree || isSharedAlone)) return made;
  const subject = `${valueOf(record)}, ${dayWords(record.day)}`;
  const change: Change = { action: isFree ? 'grant' : 'revoke', topic: record.topic, record };
  made.append(
    control(view, `record-${record.trapdoor.nonce}`, isFree ? 'Share' : 'Withdraw', subject, change),
  );
  return made;
}

function summary({ holdings, doubt }: View, topic: Topic, records: readonly OpenRecord[]): string {
  if (doubt) return doubt;
  const terms = consentsToTopic(holdings, topic).map(
    (consent) =>
      yearWords(consent.years) +
      (consent.giver === 'registrar' ? ' by your signed form' : '') +
      untilWords(consent),
  );
  if (terms.length > 0) return `Shared ${listed(terms)}`;
  return records.some(({ isShared }) => isShared) ? 'Single records are shared' : 'Not shared';
}

function choices(view: View, id: string, topic: Topic, records: readonly OpenRecord[]): HTMLElement {
  const words = summary(view, topic, records);
  const label =
    consentsToTopic(view.holdings, topic).length > 0 && !view.doubt ? 'Change years' : 'Share by year';
  const choose = control(view, `${id}-grant`, label, topic.name, { action: 'grant', topic });
  const withdraw = control(view, `${id}-revoke`, 'Withdraw', topic.name, { action: 'revoke', topic });
  choose.classList.add('primary');
  const buttons = words === 'Not shared' ? [choose] : [choose, withdraw];
  return element(
    'div',
    { class: 'terms' },
    element('p', {}, words),
    element('div', { class: 'choices' }, ...buttons),
  );
}

function card(view: View, topic: Topic | undefined): HTMLElement[] {
  const records = view.holdings.records.filter((record) => record.topic === topic);
  if (!topic && records.length === 0) return [];
  const id = `topic-${topic?.scope ?? 'other'}`;
  const isWaiting = (record: OpenRecord): boolean => !record.isShared && !isPrivate(view.holdings, record);
  const parts = [
    element('h3', { id, tabindex: '-1' }, topic?.name ?? 'Other records'),
    element('p', {}, topic?.about ?? 'These can be shared one at a time.'),
    records.length > 0
      ? element('ul', {}, ...records.map((record) => row(view, record)))
      : element('p', {}, 'The clinic has no such record of yours.'),
    !view.doubt && records.some(isWaiting)
      ? element('p', {}, '“Agreed” means that your consent covers it, but the study cannot see it yet.')
      : '',
    topic ? choices(view, id, topic, records) : '',
  ];
  return [element('section', { class: 'card', 'aria-labelledby': id }, ...parts)];
}

export function cards(
  holdings: Holdings,
  doubtOf: (topic: Topic | undefined) => Doubt,
  onChange: View['onChange'],
): HTMLElement[] {
  return [...TOPICS, undefined].flatMap((topic) =>
    card({ holdings, doubt: doubtOf(topic), onChange }, topic),
  );
}
