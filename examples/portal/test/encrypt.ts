// The portal only decrypts, so this tries the package's other half in the same browser.

import { fileURLToPath } from 'node:url';

import { build } from 'esbuild';
import type { Browser } from 'playwright-core';

export async function encryptInPage(browser: Browser, params: string): Promise<string> {
  const contents = `import { encrypt, Params } from 'ibeet';
    document.title = encrypt(Params.fromText(${JSON.stringify(params)}), 'p-1042', 70.5);`;
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const { outputFiles } = await build({ stdin: { contents, resolveDir }, bundle: true, write: false });
  const page = await browser.newPage();
  await page.addScriptTag({ content: outputFiles[0].text });
  return page.title();
}
