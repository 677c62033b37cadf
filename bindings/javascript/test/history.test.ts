import assert from 'node:assert/strict';
import { test } from 'node:test';

import { readHistory } from '../src/consent/history.js';
import { IbeetError } from '../src/index.js';
import { Draws, refuses } from './support.js';

const GRANT = {
  event: 'grant',
  at: 1000.5,
  role: 'office',
  scopes: ['dx'],
  years: [2025],
  until: 9e15,
  standing: false,
};

test('a history is split, and its times are dates', () => {
  const { events, inForce } = readHistory(
    JSON.stringify([GRANT, { ...GRANT, event: 'in force', years: null }]),
  );
  assert.deepEqual(
    [...events, ...inForce].map(({ event, at, years, until }) => [
      event,
      at.getTime(),
      years,
      until?.getTime(),
    ]),
    [
      ['grant', 1000, [2025], 8.64e15],
      ['in force', 1000, undefined, 8.64e15],
    ],
  );
});

test('a damaged history is refused', () => {
  for (const text of ['', '{}', '[null]', '[1]', '[[]]', '['.repeat(100_000)])
    refuses('malformed', () => readHistory(text));
  for (const name of Object.keys(GRANT))
    refuses('malformed', () => readHistory(JSON.stringify([{ ...GRANT, [name]: [{}] }])), new RegExp(name));

  const [text, draws, signs] = [JSON.stringify([GRANT]), new Draws('history'), '[]{}",:-e09 '];
  for (let round = 0; round < 2000; round++) {
    const at = draws.below(text.length);
    try {
      const { events } = readHistory(
        text.slice(0, at) + signs[draws.below(signs.length)] + text.slice(at + draws.below(3)),
      );
      assert.ok(events.every((entry) => Number.isFinite(entry.at.getTime())));
    } catch (error) {
      assert.ok(error instanceof IbeetError, String(error));
    }
  }
});
