// main.js PARAMS_FILE STUDY_KEY_FILE PORT, on the database that the PG* variables name.

import { readFileSync } from 'node:fs';

import { Params, StudyKey } from 'ibeet';
import { attach } from 'ibeet/pg';
import pg from 'pg';

import { STUDY_ROLE } from '../messages.js';
import { callsOf, refusalFor } from './calls.js';
import { Clinic } from './clinic.js';
import { serve, type Content } from './http.js';

function file(type: string, path: string): Content {
  return { type, body: readFileSync(new URL(`../../${path}`, import.meta.url)) };
}

function report(error: unknown): void {
  console.error(`portal: ${error instanceof Error ? error.message : String(error)}`);
}

try {
  const [paramsFile, studyKeyFile, port] = process.argv.slice(2);
  if (!/^\d+$/.test(port)) throw new Error('the port must be a number');
  const pool = new pg.Pool({ user: STUDY_ROLE }).on('error', report);
  const params = Params.fromText(readFileSync(paramsFile));
  const clinic = new Clinic(await attach(pool), params, StudyKey.fromText(readFileSync(studyKeyFile)));

  const files = new Map([
    ['/', file('text/html', 'page/index.html')],
    ['/portal.css', file('text/css', 'page/portal.css')],
    ['/icon.svg', file('image/svg+xml', 'page/icon.svg')],
    ['/portal.js', file('text/javascript', 'build/portal.js')],
    ['/unlocker.js', file('text/javascript', 'build/unlocker.js')],
  ]);
  const calls = new Map(Object.entries(callsOf(clinic)).map(([name, call]) => [`/api/${name}`, call]));
  const address = await serve({ files, calls, refusalFor }, Number(port));
  console.log(`The portal is at ${address.href} until you press Ctrl-C.`);
} catch (error) {
  report(error);
  process.exit(1);
}
