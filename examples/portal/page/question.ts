// Asks before anything leaves the page, and shows what the study would learn.

import { recordWords } from './cards.js';
import { recordsOf, subjectOf, type Change } from './changes.js';
import { byId, element, fill } from './dom.js';
import { consentsToTopic, isInYears, isPrivate, type Holdings } from './holdings.js';

// Longer than the gap in a double tap.
const DEAF_MS = 700;

const dialog = byId('question', HTMLDialogElement);
const form = byId('question-form', HTMLFormElement);
const everyYear = byId('every-year', HTMLInputElement);
let deafness: ReturnType<typeof setTimeout> | undefined;

function offerYears(change: Change, holdings: Holdings): void {
  const own = consentsToTopic(holdings, change.topic).find(
    ({ giver, scopes }) => giver === 'owner' && scopes,
  );
  const years = [...recordsOf(change, holdings).flatMap(({ year }) => year ?? []), ...(own?.years ?? [])];
  const boxes = [...new Set(years)]
    .sort((a, b) => b - a)
    .map((year) => {
      const box = element('input', { type: 'checkbox', name: 'year', value: String(year) });
      box.checked = own?.years?.includes(year) ?? false;
      return element('label', { class: 'tick' }, box, String(year));
    });
  fill('years', ...boxes);
  everyYear.checked = own !== undefined && own.years === undefined;
}

function chosenYears(): number[] | undefined {
  return everyYear.checked ? undefined : new FormData(form).getAll('year').map(Number).reverse();
}

function effectOf({ action, topic, record }: Change, { inForce }: Holdings): string {
  if (action === 'grant') {
    if (record) return 'No other record is shared by this.';
    return 'This also covers later records of these years, and replaces the years that you chose before.';
  }
  // A server could say that a record is shared in order to be sent its trapdoor.
  if (record)
    return 'To name this record, the page sends what it sends to share it. Go on only if you did share it.';
  const endsMore = topic && inForce.some(({ scopes }) => !scopes);
  const more = endsMore
    ? ' It also ends every consent to a single record, or to all your records at once.'
    : '';
  return `This does not take back what the study has already seen.${more}`;
}

function preview(change: Change, holdings: Holdings): void {
  const records = recordsOf(change, holdings).filter((record) =>
    change.action === 'grant' ? isInYears(record, change.years) : !isPrivate(holdings, record),
  );
  const items = records.map((record) => element('li', {}, recordWords(record)));
  const nothing =
    change.years?.length === 0 ? 'Nothing, until you tick a year.' : 'None that this page knows of.';
  fill('question-records', ...(items.length > 0 ? items : [element('li', {}, nothing)]));
}

export function ask(change: Change, holdings: Holdings, onYes: (chosen: Change) => void): void {
  const isGrant = change.action === 'grant';
  const hasYears = isGrant && !change.record;
  const chosen = (): Change => (hasYears ? { ...change, years: chosenYears() } : change);
  const update = (): void => {
    byId('years', HTMLFieldSetElement).disabled = everyYear.checked;
    everyYear.setCustomValidity(chosen().years?.length === 0 ? 'Tick at least one year.' : '');
    preview(chosen(), holdings);
  };

  form.reset();
  const verb = isGrant ? 'Share' : 'Withdraw';
  fill('question-title', `${verb} ${subjectOf({ ...change, action: 'revoke' })}?`);
  fill('question-lead', isGrant ? 'The study would learn' : 'The study would no longer see');
  fill('question-effect', effectOf(change, holdings));
  fill('question-yes', verb);
  byId('year-choice', HTMLElement).hidden = !hasYears;
  byId('agreement', HTMLElement).hidden = byId('agree', HTMLInputElement).disabled = !isGrant;
  if (hasYears) offerYears(change, holdings);
  update();

  form.onchange = update;
  form.onsubmit = (event) => {
    event.preventDefault();
    const answer = chosen();
    forgetQuestion();
    onYes(answer);
  };
  dialog.classList.add('deaf');
  clearTimeout(deafness);
  deafness = setTimeout(() => {
    dialog.classList.remove('deaf');
  }, DEAF_MS);
  dialog.showModal();
}

export function forgetQuestion(): void {
  dialog.close();
  form.onchange = form.onsubmit = null;
  for (const id of ['question-title', 'question-records', 'years']) fill(id);
}

byId('question-no', HTMLButtonElement).addEventListener('click', forgetQuestion);
