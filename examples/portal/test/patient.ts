// What a patient does on the page, and what she sees there.

import type { Locator, Page, Route } from 'playwright-core';

export type Press = (control: Locator) => Promise<void>;

const MOST_TABS = 80;

export const finger: Press = (control) => control.tap();
export const keyboard: Press = async (control) => {
  const keys = control.page().keyboard;
  for (let tabs = 0; !(await control.evaluate((element) => element === document.activeElement)); tabs++) {
    if (tabs === MOST_TABS) throw new Error('Tab does not reach a control');
    await keys.press('Tab');
  }
  await keys.press('Space');
};

export class Patient {
  readonly dialog: Locator;

  constructor(
    readonly page: Page,
    readonly press: Press,
  ) {
    this.dialog = page.getByRole('dialog');
    // With a listener from the start, no chooser can open before Playwright has begun to catch them.
    page.on('filechooser', () => undefined);
  }

  button(name: string): Locator {
    return this.page.getByRole('button', { name });
  }

  async sees(words: string | RegExp): Promise<Locator> {
    const found = this.page.getByText(words).filter({ visible: true }).first();
    await found.waitFor();
    return found;
  }

  /** Her history has some of the same sentences. */
  async isTold(message: string): Promise<void> {
    await this.page.getByRole('region', { name: 'Messages' }).getByText(message, { exact: true }).waitFor();
  }

  async choose(file: Parameters<Locator['setInputFiles']>[0]): Promise<void> {
    const input = this.page.getByLabel('Key file', { exact: true });
    const [chooser] = await Promise.all([this.page.waitForEvent('filechooser'), this.press(input)]);
    await chooser.setFiles(file);
  }

  async open(file: string): Promise<void> {
    await this.choose(file);
    await this.sees('Records of patient');
  }

  /** Reads the question for a second, and ticks those boxes. */
  async ask(control: string, ...boxes: string[]): Promise<void> {
    await this.press(this.button(control));
    await this.page.clock.runFor(1000);
    for (const name of boxes) await this.press(this.dialog.getByRole('checkbox', { name }));
  }

  async confirm(): Promise<void> {
    const agree = this.dialog.getByRole('checkbox', { name: 'I agree' });
    if (await agree.isVisible()) await this.press(agree);
    await this.press(this.dialog.getByRole('button', { name: /^(Share|Withdraw)$/ }));
  }

  async change(control: string, ...boxes: string[]): Promise<void> {
    await this.ask(control, ...boxes);
    await this.confirm();
  }

  /** Gives the next request for that path, which waits until the test answers it. */
  async hold(path: string, cause: () => Promise<unknown>): Promise<Route> {
    let hand: ((route: Route) => void) | undefined;
    const held = new Promise<Route>((resolve) => (hand = resolve));
    // It stays, since Playwright lets held requests go when a route is removed.
    await this.page.route(`**/${path}`, async (route) => {
      if (hand === undefined) return route.fallback();
      hand(route);
      hand = undefined;
    });
    await cause();
    return held;
  }

  marks(topic: string): Promise<string[]> {
    return this.page.getByRole('region', { name: topic }).locator('.state').allTextContents();
  }

  /** Also what is hidden. */
  text(): Promise<string> {
    return this.page.evaluate(() => document.body.textContent);
  }
}
