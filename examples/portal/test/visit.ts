// visit.js URL KEY_FILE PARAMS_FILE
// Uses the portal with a keyboard alone, and prints as JSON what she saw and all that the page sent.
// test/server/libraries/test_portal.py judges it.

import { readFileSync } from 'node:fs';

import type { Page } from 'playwright-core';

import { DESKTOP, launch, watchedPage } from './browser.js';
import { encryptInPage } from './encrypt.js';
import { keyboard, Patient } from './patient.js';

const [url, keyFile, paramsFile] = process.argv.slice(2);

function look(page: Page): Promise<object> {
  return page.evaluate(() => {
    const texts = (parent: ParentNode, selector: string): string[] =>
      [...parent.querySelectorAll(selector)].map((element) => element.textContent);
    const cards = [...document.querySelectorAll('#topics section')].map((card) => [
      texts(card, 'h3')[0],
      [...card.querySelectorAll('li')].map((row) => texts(row, 'bdi, .state')),
    ]);
    return {
      count: Number(texts(document, '#count')[0]),
      cards: Object.fromEntries(cards) as object,
      history: texts(document, '#history span'),
      focus: document.activeElement?.getAttribute('aria-label') ?? document.activeElement?.id,
      markup: document.querySelectorAll('bdi *').length,
      text: document.body.textContent,
    };
  });
}

async function visit(she: Patient): Promise<object> {
  const { page, dialog } = she;
  const seen: Record<string, object> = {};

  async function change(step: string, outcome: string, control: string, ...boxes: string[]): Promise<void> {
    const count = await page.locator('#count').textContent();
    await she.ask(control, ...boxes);
    const asked = await dialog.locator('h2, h3, li').allTextContents();
    await she.confirm();
    await she.isTold(outcome);
    await page.waitForFunction((before) => document.getElementById('count')?.textContent !== before, count);
    seen[step] = { asked, ...(await look(page)) };
  }

  await she.sees('are shared, by');
  await she.open(keyFile);
  seen.opened = { ...(await look(page)), spoken: await page.locator('body').ariaSnapshot() };

  const illness = '“Kind of illness”';
  await change('years', `You shared ${illness} for 2023 and 2025.`, 'Share by year: Kind', '2023', '2025');
  await change('fewer', `You shared ${illness} for 2025.`, 'Change years: Kind', '2023');
  await she.ask('Share by year: Medicines', 'Every year');
  await page.keyboard.press('Escape');
  await change('every', 'You shared “Rough weight” for every year.', 'Share by year: Rough', 'Every year');
  await change('topicWithdrawn', `You withdrew ${illness}.`, 'Withdraw: Kind');
  await change('record', 'You shared one record of “Exact diagnosis”.', 'Share: <img');
  await change('recordWithdrawn', 'You withdrew one record of “Exact diagnosis”.', 'Withdraw: <img');
  await change('allWithdrawn', 'You withdrew everything.', 'Withdraw everything');

  await she.press(she.button('Close my records'));
  seen.closed = await look(page);
  return seen;
}

const browser = await launch();
try {
  const { page, sent, errors } = await watchedPage(browser, url, DESKTOP);
  const seen = await visit(new Patient(page, keyboard));
  const stored = await page.context().storageState({ indexedDB: true });
  const encrypted = await encryptInPage(browser, readFileSync(paramsFile, 'utf8'));
  console.log(JSON.stringify({ seen, sent: await Promise.all(sent), errors, stored, encrypted }));
} finally {
  await browser.close();
}
