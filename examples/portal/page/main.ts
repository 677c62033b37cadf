// What the page shows as shared or private is what the server last confirmed, or it says that it does not know.

import type { SecretKey } from 'ibeet';

import type { StudyCount } from '../messages.js';
import { cards, type Doubt } from './cards.js';
import { send, subjectOf, surpriseOf, type Change } from './changes.js';
import { Confirmed } from './confirmed.js';
import { byId, isolated, redraw } from './dom.js';
import { historyItems } from './history.js';
import { fetchHoldings, type Holdings } from './holdings.js';
import { clearGoodNews, newNotice } from './notices.js';
import { awaitKeyFile, forgetKeyFile } from './opening.js';
import { ask, forgetQuestion } from './question.js';
import { call } from './server.js';
import type { Topic } from './topics.js';
import { counted, reasonOf } from './words.js';

const REFRESH_MS = 30_000;

interface Visit {
  readonly key: SecretKey;
  readonly holdings: Confirmed<Holdings>;
}

const count = new Confirmed<StudyCount | undefined>(undefined, () => call('count', {}));
/** From when she confirms one until the server has been asked what came of it. Closing does not stop them. */
const changesUnderWay = new Set<Change>();
let visit: Visit | undefined;

function doubtOf(topic: Topic | undefined): Doubt {
  const concerns = (change: Change): boolean => change.topic === topic || !(change.topic ?? change.record);
  if ([...changesUnderWay].some(concerns)) return 'Saving…';
  return visit?.holdings.isKnown ? undefined : 'Not known';
}

/** Always from the present state, so a late answer cannot bring back records that she has closed. */
function draw(): void {
  const holdings = visit?.holdings.value;
  const unreadable = holdings?.unreadable ?? 0;
  byId('closed', HTMLElement).hidden = visit !== undefined;
  for (const id of ['opened', 'choices']) byId(id, HTMLElement).hidden = visit === undefined;
  redraw('owner', ...(visit ? ['Records of patient ', isolated(visit.key.identity)] : []));
  redraw('topics', ...(holdings ? cards(holdings, doubtOf, propose) : []));
  redraw('history', ...(holdings ? historyItems(holdings) : []));
  redraw(
    'unreadable',
    unreadable > 0 ? `Your key does not open ${counted(unreadable, 'record')}. Tell your clinic.` : '',
  );
  for (const id of ['stale', 'stale-history']) byId(id, HTMLElement).hidden = visit?.holdings.isKnown ?? true;
}

async function refreshCount(): Promise<void> {
  await count.refresh();
  const now = count.isKnown ? count.value : undefined;
  const detail =
    now &&
    `of the clinic's ${counted(now.allRecords, 'record')} are shared, by ${counted(now.patients, 'patient')}.`;
  redraw('count', String(now?.records ?? '?'));
  redraw('count-detail', detail ?? 'The number of shared records could not be fetched.');
}

function refresh(): void {
  if (document.hidden) return;
  void refreshCount();
  void visit?.holdings.refresh().then(draw);
}

async function carryOut({ key, holdings }: Visit, change: Change): Promise<void> {
  const [doing, done] = change.action === 'grant' ? ['Sharing', 'shared'] : ['Withdrawing', 'withdrew'];
  const [subject, tell] = [subjectOf(change), newNotice()];
  clearGoodNews();
  tell('working', `${doing} ${subject}…`);
  changesUnderWay.add(change);
  draw();

  const isSaved = await send(key, change).then(
    () => true,
    (error: unknown) => {
      tell('problem', `${doing} ${subject} may not have been saved: ${reasonOf(error)}. Please try again.`);
      return false;
    },
  );
  void refreshCount();
  // She may have closed her records meanwhile, and opened them again.
  await Promise.all([holdings.refresh(), visit?.holdings !== holdings && visit?.holdings.refresh()]);
  changesUnderWay.delete(change);
  draw();

  if (!isSaved) return;
  const surprise = holdings.isKnown
    ? surpriseOf(change, holdings.value)
    : 'That is saved, but not refreshed on this page.';
  tell(surprise ? 'problem' : 'done', `You ${done} ${subject}. ${surprise}`.trim());
}

function propose(change: Change): void {
  const hers = visit;
  if (hers) ask(change, hers.holdings.value, (chosen) => void carryOut(hers, chosen));
}

function close(): void {
  visit = undefined;
  forgetQuestion();
  forgetKeyFile();
  clearGoodNews();
  draw();
  byId('key-file', HTMLElement).focus();
}

awaitKeyFile((key, holdings) => {
  visit = { key, holdings: new Confirmed(holdings, () => fetchHoldings(key)) };
  draw();
  byId('owner', HTMLElement).focus();
  void refreshCount();
});
byId('close', HTMLElement).addEventListener('click', close);
byId('retry', HTMLElement).addEventListener('click', refresh);
byId('withdraw-all', HTMLElement).addEventListener('click', () => {
  propose({ action: 'revoke' });
});
// The browser may keep the page whole, for the next person who presses Back.
addEventListener('pagehide', close);
addEventListener('beforeunload', (event) => {
  if (changesUnderWay.size > 0) event.preventDefault();
});
for (const event of ['online', 'focus', 'visibilitychange']) addEventListener(event, refresh);
setInterval(refresh, REFRESH_MS);
void refreshCount();
