// The capsules that the server keeps for shared values.

import type { ClientBase } from 'pg';

import { Capsule } from '../capsule.js';
import { capsuleOf, type Ciphertext } from '../ciphertext.js';
import type { Extension } from './extension.js';
import { isFromPrelude, type Step } from './prelude.js';

// About 5 MB a message.
const BATCH_SIZE = 500;
const MISSING_CAPSULE = 'IB003';

function* batches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) yield items.slice(start, start + BATCH_SIZE);
}

/** Inside a transaction, the others are kept from ibeet_vacuum from now on. */
async function lackingIds(client: ClientBase, { schema }: Extension, ids: string[]): Promise<Set<string>> {
  const lacking = new Set<string>();
  for (const batch of batches(ids)) {
    const { rows } = await client.query<{ id: string }>(
      `SELECT id FROM pg_catalog.unnest($1::text[]) id
       WHERE NOT ${schema}.ibeet_hold_capsule(pg_catalog.decode(id, 'hex'))`,
      [batch],
    );
    for (const { id } of rows) lacking.add(id);
  }
  return lacking;
}

function callsOf({ schema }: Extension, name: string, type: string, objects: readonly object[]): Step[] {
  return Array.from(batches(objects), (batch) => ({
    text: `SELECT pg_catalog.count(${schema}.${name}(x)) FROM pg_catalog.unnest($1::${schema}.${type}[]) x`,
    // A text form needs no quotes.
    values: [`{${batch.map(String).join()}}`],
  }));
}

/** Runs a write after steps that hold the values' capsules, and store those that the server lacks. */
export async function storingCapsules<Result>(
  client: ClientBase,
  extension: Extension,
  values: readonly Ciphertext[],
  write: (steps: Step[]) => Promise<Result>,
): Promise<Result> {
  const byId = new Map<string, Ciphertext>();
  for (const value of values) if (!byId.get(value.capsuleId)?.capsule) byId.set(value.capsuleId, value);

  const writeSending = (isSent: (value: Ciphertext) => boolean): Promise<Result> => {
    const sent = [...byId.values()].filter(isSent).map(capsuleOf);
    const held = [...byId.values()].filter((value) => !isSent(value));
    return write([
      ...callsOf(extension, 'ibeet_shared', 'ibeet_ciphertext', held),
      ...callsOf(extension, 'ibeet_add_capsule', 'ibeet_capsule', sent),
    ]);
  };

  const lacking = await lackingIds(client, extension, [...byId.keys()]);
  try {
    return await writeSending((value) => lacking.has(value.capsuleId));
  } catch (error) {
    if (!isFromPrelude(error) || (error as { code?: string }).code !== MISSING_CAPSULE) throw error;
    // A vacuum took one since we asked, and nothing was written.
    return writeSending((value) => value.capsule !== undefined);
  }
}

/** By id. Those that the server lacks are left out. */
export async function fetchCapsules(
  client: ClientBase,
  { schema }: Extension,
  ids: Set<string>,
): Promise<Map<string, Capsule>> {
  const capsules = new Map<string, Capsule>();
  for (const batch of batches([...ids])) {
    const { rows } = await client.query<{ text: string | null }>(
      `SELECT ${schema}.ibeet_get_capsule(pg_catalog.decode(id, 'hex'))::text AS text
       FROM pg_catalog.unnest($1::text[]) id`,
      [batch],
    );
    for (const { text } of rows) {
      if (text === null) continue;
      const capsule = Capsule.fromText(text);
      capsules.set(capsule.id, capsule);
    }
  }
  return capsules;
}
