// A headless Chromium that notes all that a page sends, and all that goes wrong in it.

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';

export interface Sent {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: string | null;
}

export interface Watched {
  page: Page;
  sent: Promise<Sent>[];
  errors: string[];
}

export function launch(): Promise<Browser> {
  const executablePath = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find(existsSync);
  if (executablePath === undefined) throw new Error('chromium is not on PATH');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'], timeout: 0 });
}

export const DESKTOP = { viewport: { width: 1200, height: 860 } };
export const PHONE = { viewport: { width: 390, height: 720 }, isMobile: true, hasTouch: true };

/** Its clock stands still until a test moves it. */
export async function watchedPage(
  browser: Browser,
  url: string,
  device: BrowserContextOptions,
): Promise<Watched> {
  const context = await browser.newContext({ ...device, reducedMotion: 'reduce' });
  await context.clock.install({ time: '2030-01-01' });
  await context.clock.pauseAt('2030-01-02');
  // It only ends a test that has already failed.
  context.setDefaultTimeout(120_000);
  const watched: Watched = { page: await context.newPage(), sent: [], errors: [] };
  context.on('request', (request) => {
    const line = { method: request.method(), url: request.url(), body: request.postData() };
    // A request that was cut off has only those that the page set.
    const headers = request.allHeaders().catch(() => request.headers());
    watched.sent.push(headers.then((all) => ({ ...line, headers: all })));
  });
  watched.page.on('websocket', (socket) => watched.errors.push(`a socket to ${socket.url()}`));
  watched.page.on('pageerror', (error) => watched.errors.push(error.message));
  // A breach of the Content-Security-Policy shows here.
  watched.page.on('console', (message) => watched.errors.push(message.text()));
  await watched.page.goto(url);
  return watched;
}
