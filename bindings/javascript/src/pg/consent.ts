// The server's side of an owner's requests. Its arguments may come straight from a browser.

import type { ClientBase } from 'pg';

import { toBase64url } from '../base64url.js';
import { fromHex } from '../bytes.js';
import { ConsentRequest, readReply, roleOf } from '../consent/messages.js';
import type { ConsentServer } from '../consent/owner.js';
import { IbeetError, malformed } from '../errors.js';
import { identityText } from '../identity.js';
import { Params } from '../params.js';
import { utf8 } from '../text.js';
import { fetchCapsules } from './capsules.js';
import type { Extension } from './extension.js';
import { bind } from './parameters.js';
import { expectKnownRole } from './roles.js';
import { run } from './statement.js';

type WithClient = <Result>(work: (client: ClientBase) => Promise<Result>) => Promise<Result>;

const MOST_CAPSULES = 1000;
const HAS_REQUESTS = `
  SELECT FROM pg_catalog.pg_extension
  WHERE extname OPERATOR(pg_catalog.=) 'ibeet' AND extversion OPERATOR(pg_catalog.<>) ALL ('{1.0,1.1}')`;
const HISTORY_ENTRY = `pg_catalog.json_build_object(
  'event', event, 'at', EXTRACT(epoch FROM happened_at) * 1000, 'role', grantee, 'doneBy', done_by, 'kind', kind,
  'giver', giver, 'consentId', pg_catalog.encode(consent_id, 'hex'), 'scopes', scopes, 'years', years,
  'until', EXTRACT(epoch FROM NULLIF(valid_until, 'infinity')) * 1000, 'signedOn', signed_on,
  'standing', is_standing IS TRUE)`;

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

function proved(request: string, answer: string): [ConsentRequest, Buffer] {
  expectText(request);
  return [ConsentRequest.fromText(request), bytesFrom(answer, 32, 'an answer')];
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
      const values = proved(request, answer);
      const call = `pg_catalog.encode(${schema}.ibeet_request($1, $2::pg_catalog.bytea), 'hex')`;
      return withClient(async (client) => {
        const reply = fromHex(await one(client, call, ...values));
        const { ended, consents } = readReply(reply);
        if (ended === 0 && consents.length === 0) await expectKnownRole(client, roleOf(values[0]));
        return toBase64url(reply);
      });
    },

    async history(request, answer) {
      const values = proved(request, answer);
      const rows = `SELECT ${HISTORY_ENTRY} FROM ${schema}.ibeet_history($1, $2::pg_catalog.bytea)`;
      const call = `pg_catalog.to_json(ARRAY(${rows}))::pg_catalog.text`;
      return withClient(async (client) => {
        const entries = await one(client, call, ...values);
        if (entries === '[]') await expectKnownRole(client, roleOf(values[0]));
        return entries;
      });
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
