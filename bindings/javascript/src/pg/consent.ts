// The server's side of an owner's requests. Its arguments may come straight from a browser.

import type { ClientBase } from 'pg';

import { toBase64url } from '../base64url.js';
import { fromHex } from '../bytes.js';
import { ConsentRequest } from '../consent/messages.js';
import type { ConsentServer } from '../consent/owner.js';
import { IbeetError, malformed } from '../errors.js';
import { identityText } from '../identity.js';
import { Params } from '../params.js';
import { utf8 } from '../text.js';
import { fetchCapsules } from './capsules.js';
import type { Extension } from './extension.js';
import { bind } from './parameters.js';
import { run } from './statement.js';

type WithClient = <Result>(work: (client: ClientBase) => Promise<Result>) => Promise<Result>;

const MOST_CAPSULES = 1000;
const HAS_REQUESTS = `
  SELECT FROM pg_catalog.pg_extension
  WHERE extname OPERATOR(pg_catalog.=) 'ibeet' AND extversion OPERATOR(pg_catalog.<>) ALL ('{1.0,1.1}')`;

function expectText(...values: unknown[]): void {
  if (values.some((value) => typeof value !== 'string'))
    throw new TypeError("a consent server's arguments must be strings");
}

function bytesFrom(hex: string, size: number, what: string): Buffer {
  expectText(hex);
  if (hex.length !== 2 * size || !/^[0-9a-f]*$/.test(hex))
    throw malformed(`${what} must be ${size} bytes in hex`);
  return Buffer.from(fromHex(hex));
}

/** Sending the trapdoor instead would let a server get it by claiming to be old. */
async function expectRequests(client: ClientBase): Promise<void> {
  if ((await client.query(HAS_REQUESTS)).rowCount !== 0) return;
  throw new IbeetError(
    'unsupported',
    "this database's extension is older than 1.2, without limited consent: update it, " +
      'or grant and revoke with key.trapdoor()',
  );
}

export function consentServer(extension: Extension, withClient: WithClient): ConsentServer {
  const { schema } = extension;
  async function one(client: ClientBase, value: string, ...parameters: unknown[]): Promise<string> {
    const select = `SELECT ${value} AS text`;
    return (await run<{ text: string }>(client, extension, select, bind(extension, parameters))).rows[0].text;
  }

  return {
    async challenge(params, identity, digest) {
      expectText(params, identity);
      const owner = [Params.fromText(params), identityText(utf8(identity))];
      const values = [...owner, bytesFrom(digest, 32, 'a digest')];
      return withClient(async (client) => {
        await expectRequests(client);
        const types = `$1::${schema}.ibeet_params, $2::pg_catalog.text, $3::pg_catalog.bytea`;
        return one(client, `${schema}.ibeet_challenge(${types})::pg_catalog.text`, ...values);
      });
    },

    async submit(request, answer) {
      expectText(request);
      const values = [ConsentRequest.fromText(request), bytesFrom(answer, 32, 'an answer')];
      const call = `pg_catalog.encode(${schema}.ibeet_request($1, $2::pg_catalog.bytea), 'hex')`;
      return toBase64url(fromHex(await withClient((client) => one(client, call, ...values))));
    },

    async capsules(ids) {
      if (!Array.isArray(ids)) throw new TypeError("the capsules' ids must be an array");
      if (ids.length > MOST_CAPSULES) throw malformed('a call fetches at most 1,000 capsules');
      const wanted = new Set<string>(ids);
      for (const id of wanted) bytesFrom(id, 16, "a capsule's id");
      const found = await withClient((client) => fetchCapsules(client, extension, wanted));
      return Array.from(found.values(), String);
    },
  };
}
