// mishaps.js URL FOLDER, on the database that the PG* variables name.
// What goes wrong on a phone. It prints the name of each mishap that the page came through.
// test/server/libraries/test_portal.py puts the key files into the folder.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { encrypt, Params, SecretKey } from 'ibeet';
import { attach } from 'ibeet/pg';
import pg from 'pg';
import type { APIResponse, Locator, Route } from 'playwright-core';

import { STUDY_ROLE } from '../messages.js';
import { launch, PHONE, watchedPage } from './browser.js';
import { finger, Patient } from './patient.js';

const [url, folder] = process.argv.slice(2);
const [keyFile, lockedFile, paramsFile] = ['p-1042.key', 'locked.key', 'clinic.params'].map((name) =>
  join(folder, name),
);
const key = SecretKey.fromText(readFileSync(keyFile));
const pool = new pg.Pool();
const db = await attach(pool);
const HER_WORDS = /p-1042|Asthma|Salbutamol|2024/;

const shareElsewhere = (...scopes: string[]): Promise<void> => db.grant(key, STUDY_ROLE, { scopes });
const consents = async (): Promise<number> => (await db.history(key, STUDY_ROLE)).inForce.length;

function answerTo(route: Route): Promise<APIResponse> {
  return route.fetch({ headers: { ...route.request().headers(), origin: new URL(url).origin } });
}

async function expectInView(found: Locator): Promise<void> {
  const isOnTop = await found.evaluate((element) => {
    const { x, y, width, bottom } = element.getBoundingClientRect();
    return [y + 1, bottom - 1].every((at) => element.contains(document.elementFromPoint(x + width / 2, at)));
  });
  assert.ok(isOnTop, 'it is off the screen, or covered');
}

const MISHAPS: Record<string, (she: Patient) => Promise<void>> = {
  async 'a double tap answers no question'(she) {
    await shareElsewhere('visits.medication');
    await she.open(keyFile);
    for (const control of ['Share: Asthma', 'Withdraw: Medicines']) {
      await she.press(she.button(control));
      await she.page.clock.runFor(120);
      // Wherever the second tap lands.
      for (const target of await she.dialog.locator('input:visible, button').all()) {
        const box = await target.boundingBox();
        assert.ok(box);
        await she.page.touchscreen.tap(box.x + box.width / 2, box.y + box.height / 2);
      }
      await she.page.keyboard.press('Enter');
      assert.equal(await she.dialog.getByRole('checkbox', { checked: true }).count(), 0);
      await she.page.clock.runFor(1000);
      await she.press(she.button('Cancel'));
    }
    await she.ask('Share: Asthma');
    assert.match(await she.dialog.innerText(), /Asthma\s+11 Feb 2024/);
    await she.press(she.dialog.getByRole('button', { name: 'Share' }));
    await she.press(she.button('Cancel'));
    await she.change('Share by year: Rough weight');
    await she.sees('until you tick a year');
    assert.equal(await consents(), 1);
  },

  async 'she is told why a record is still shared'(she) {
    await she.open(keyFile);
    await she.change('Share: Asthma');
    await she.sees('You shared one record');
    await shareElsewhere('visits.diagnosis');
    await she.change('Withdraw: Asthma');
    await she.sees('still shared, because you share “Exact diagnosis” for every year.');
    assert.deepEqual(new Set(await she.marks('Exact diagnosis')), new Set(['Shared']));

    await db.grant(key.trapdoor(), STUDY_ROLE);
    await she.change('Share by year: Medicines', '2024');
    await she.sees('1 other record is still shared, because you share all your records.');
    await she.ask('Withdraw: Medicines');
    await she.sees('It also ends every consent');
  },

  async 'a choice is saved, and the next request fails'(she) {
    await she.open(keyFile);
    for (const [path, control, box] of [
      ['api/records', 'Share by year: Medicines', 'Every year'],
      ['api/history', 'Share by year: Rough weight', '2024'],
    ]) {
      await (await she.hold(path, () => she.change(control, box))).abort();
      await expectInView(await she.sees('saved, but not refreshed'));
      assert.doesNotMatch(await she.page.locator('#topics').innerText(), /Private|Not shared/);
      await she.press(she.button('Dismiss'));
      await she.press(she.button('Try again'));
      await she.sees('Shared for every year');
    }
    assert.deepEqual(await she.marks('Rough weight'), ['Shared', 'Private']);
  },

  async 'a grant arrives, and its answer is lost'(she) {
    await she.open(keyFile);
    const grant = await she.hold('api/submit', () => she.change('Share by year: Medicines', '2024'));
    assert.deepEqual(await she.marks('Medicines'), ['Saving…', 'Saving…']);
    await grant.fetch({ headers: { ...grant.request().headers(), origin: new URL(url).origin } });
    await grant.abort();
    await she.sees('may not have been saved');
    await she.sees('Shared for 2024');
    assert.deepEqual(await she.marks('Medicines'), ['Private', 'Agreed']);
  },

  async 'she withdraws while offline'(she) {
    await shareElsewhere('visits.weight_band');
    await she.open(keyFile);
    await she.page.context().setOffline(true);
    await she.change('Withdraw: Rough weight');
    await expectInView(
      await she.sees('“Rough weight” may not have been saved: the clinic cannot be reached'),
    );
    await she.sees('so it does not know');
    await she.sees('could not be fetched');
    assert.deepEqual(await she.marks('Rough weight'), ['Not known', 'Not known']);
    await she.page.context().setOffline(false);
    await she.sees('Shared for every year');
  },

  async 'a failure outlasts other choices, and closing'(she) {
    await shareElsewhere('visits.medication', 'visits.weight_band', 'visits.illness');
    await she.open(keyFile);
    const first = await she.hold('api/submit', () => she.change('Withdraw: Medicines'));
    const second = await she.hold('api/submit', () => she.change('Withdraw: Rough weight'));
    await first.fulfill({ status: 500, body: 'the server has failed' });
    await she.sees('“Medicines” may not have been saved');
    await she.change('Withdraw: Kind of illness');
    await she.isTold('You withdrew “Kind of illness”.');
    await she.press(she.button('Close my records'));
    await second.abort();
    for (const topic of ['Rough weight', 'Medicines'])
      await expectInView(await she.sees(`“${topic}” may not have been saved`));
  },

  async 'closing does not wait for a request'(she) {
    await she.open(keyFile);
    const slow = await she.hold('api/records', () => she.change('Share: Asthma'));
    await she.hold('api/grant', () => she.change('Share: Salbutamol'));
    await she.press(she.button('Close my records'));
    assert.doesNotMatch(await she.text(), HER_WORDS);
    await slow.continue();
    await she.sees('You shared one record of “Exact diagnosis”.');
    await she.page.clock.runFor(20_000);
    await expectInView(await she.sees('“Medicines” may not have been saved: the clinic did not answer'));
    assert.doesNotMatch(await she.text(), HER_WORDS);
  },

  async 'a slow answer does not replace a later one, and the page keeps up by itself'(she) {
    await she.open(keyFile);
    const slow = await she.hold('api/records', () => she.change('Share: Asthma'));
    const response = await answerTo(slow);
    await she.change('Share: Salbutamol');
    await she.sees('You shared one record of “Medicines”');
    await slow.fulfill({ response });
    await she.sees('You shared one record of “Exact diagnosis”');
    assert.deepEqual(await she.marks('Medicines'), ['Private', 'Shared']);

    await she.sees('by 13 patients');
    await db.revoke(key, STUDY_ROLE);
    await she.page.clock.runFor(30_000);
    await she.sees('by 12 patients');
    await she.page.getByText('Single records are shared').first().waitFor({ state: 'detached' });
  },

  async 'a choice arrives while she opens her records again'(she) {
    await she.open(keyFile);
    const grant = await she.hold('api/grant', () => she.change('Share: Salbutamol'));
    await she.press(she.button('Close my records'));
    const slow = await she.hold('api/records', () => she.choose(keyFile));
    const response = await answerTo(slow);
    await grant.fallback();
    await she.isTold('You shared one record of “Medicines”.');
    await slow.fulfill({ response });
    await she.sees('Records of patient');
    assert.deepEqual(await she.marks('Medicines'), ['Private', 'Shared']);
  },

  async 'a slow grant does not outlast withdrawing everything'(she) {
    await shareElsewhere('visits.illness');
    await she.open(keyFile);
    const grant = await she.hold('api/grant', () => she.change('Share: Salbutamol'));
    await Promise.all([she.page.waitForResponse('**/api/submit'), she.change('Withdraw everything')]);
    assert.equal(await consents(), 0);
    await grant.fallback();
    await she.sees('You shared one record of “Medicines”');
    await she.isTold('You withdrew everything.');
    assert.equal(await consents(), 0);
  },

  async 'she chooses the wrong file'(she) {
    const [text, notHers] = [readFileSync(keyFile, 'utf8'), /^This is not your key file. Choose the file/];
    const photo = Buffer.concat([
      Buffer.from('ffd8ffe000104a464946', 'hex'),
      Buffer.alloc(5000, 'e90a', 'hex'),
    ]);
    for (const [content, advice] of [
      [photo, notHers],
      [Buffer.alloc(1_100_000, photo), notHers],
      ['', notHers],
      [readFileSync(paramsFile), notHers],
      [key.trapdoor().exposeSecretText(), notHers],
      [String(encrypt(Params.fromText(readFileSync(paramsFile)), 'p-1042', 1)), notHers],
      [text.slice(0, 100) + (text[100] === 'A' ? 'B' : 'A') + text.slice(101), /is damaged/],
      [text.slice(0, 5000), /is damaged/],
      [readFileSync(join(folder, 'other-clinic.key')), /not from this clinic/],
      [text + readFileSync(join(folder, 'p-1001.key'), 'utf8'), /several different keys/],
    ] as const) {
      await she.page.evaluate(() => document.getElementById('problem')?.replaceChildren());
      await she.choose({ name: 'file', mimeType: 'text/plain', buffer: Buffer.from(content) });
      await expectInView(await she.sees(advice));
      assert.ok(await she.button('Close my records').isHidden());
    }
  },

  async 'unlocking is slow, and a passphrase is never kept'(she) {
    const passphrase = she.page.getByLabel('This file has a passphrase');
    await she.choose(lockedFile);
    await passphrase.fill('typed and left');
    await she.open(keyFile);
    await she.press(she.button('Close my records'));
    await she.choose(lockedFile);
    await passphrase.waitFor();
    assert.equal(await passphrase.inputValue(), '');

    await passphrase.fill('wrong horse');
    await she.press(she.button('Unlock'));
    await she.sees('That passphrase does not unlock');
    await passphrase.fill('correct horse');
    const worker = await she.hold('unlocker.js', () => she.press(she.button('Unlock')));
    await expectInView(await she.sees('Unlocking your key'));
    await worker.continue();
    await she.sees('Records of patient');
    assert.equal(await passphrase.inputValue(), '');
  },

  async 'the Back button finds no records'(she) {
    await she.open(keyFile);
    await she.ask('Share: Asthma');
    // The back/forward cache keeps the page as the last listener leaves it.
    await she.page.evaluate(() => {
      addEventListener('pagehide', () => {
        sessionStorage.setItem('left', document.body.textContent);
      });
    });
    await she.page.goto(`${url}?from=letter`);
    await she.page.goBack();
    await she.sees('Open your key file');
    const left = await she.page.evaluate(() => sessionStorage.getItem('left') ?? '');
    assert.match(left, /Open your key file/);
    assert.doesNotMatch(left + (await she.text()), HER_WORDS);
  },

  async 'a signed form is named, and she can withdraw it'(she) {
    await she.open(join(folder, 'p-1001.key'));
    await she.sees('Your signed form shared “Kind of illness” and “Medicines” for every year.');
    await she.change('Change years: Kind of illness', '2023');
    await she.sees('2 other records are still shared, because your signed form shares');
    await she.change('Withdraw: Kind of illness');
    await she.isTold('You withdrew “Kind of illness”.');
    assert.deepEqual(await she.marks('Kind of illness'), ['Private', 'Private', 'Private']);
  },

  async 'opening hangs, or fails'(she) {
    const slow = await she.hold('api/records', () => she.choose(keyFile));
    await she.sees('Opening your records');
    await she.press(she.button('Cancel'));
    await slow.continue();
    await she.hold('api/history', () => she.choose(keyFile));
    await she.page.clock.runFor(20_000);
    await expectInView(await she.sees('could not be opened: the clinic did not answer'));
    assert.doesNotMatch(await she.text(), HER_WORDS);
  },

  async 'all fits a phone, and her words'(she) {
    await shareElsewhere('visits.medication');
    await she.open(keyFile);
    await she.ask('Change years: Medicines');
    for (const control of await she.page.locator('button:visible, .tick:visible').all())
      assert.ok(((await control.boundingBox())?.height ?? 0) >= 44);
    assert.equal(await she.page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
    assert.doesNotMatch(await she.text(), /scope|visits\.\w|trapdoor|p-1042\//i);
  },
};

const browser = await launch();
try {
  const { page, sent } = await watchedPage(browser, url, PHONE);
  const [she, thrown] = [new Patient(page, finger), [] as Error[]];
  page.on('pageerror', (error) => thrown.push(error));
  for (const [name, mishap] of Object.entries(MISHAPS)) {
    await mishap(she);
    assert.deepEqual(thrown, []);
    await page.goto(url);
    await page.unrouteAll({ behavior: 'ignoreErrors' });
    await db.revoke(key, STUDY_ROLE);
    console.log(name);
  }
  await page.context().close();
  assert.doesNotMatch(JSON.stringify(await Promise.all(sent)), /horse|ibeet-(secret|locked)-key/);
} finally {
  await Promise.all([browser.close(), pool.end()]);
}
