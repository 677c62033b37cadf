import type { ClientBase, Pool, QueryResult, QueryResultRow } from 'pg';

import type { History } from '../consent/history.js';
import type { ConsentLimits, ScopeOptions } from '../consent/limits.js';
import { OwnersConsents, type Consent, type ConsentServer, type HistoryOptions } from '../consent/owner.js';
import { bytesOf, expectKind } from '../objects.js';
import { expectOptions } from '../options.js';
import type { StudyKey } from '../random-keys.js';
import { SecretKey } from '../secret-key.js';
import { Trapdoor, type ValueTrapdoor } from '../trapdoors.js';
import { timestamptz } from '../value.js';
import { exclusively } from './connection.js';
import { consentServer } from './consent.js';
import { findExtension, type Extension } from './extension.js';
import { bind, expectNoKey } from './parameters.js';
import { expectKnownRole } from './roles.js';
import { run } from './statement.js';

type Trapdoors = Trapdoor | ValueTrapdoor | readonly (Trapdoor | ValueTrapdoor)[];

export interface QueryOptions {
  /** Goes to the server, which keeps it until the transaction ends. */
  readonly studyKey?: StudyKey | readonly StudyKey[] | undefined;
}

export interface GrantOptions {
  /** When the consent ends, as timestamptz takes it. By default it never does. */
  readonly until?: Date | string | undefined;
}

/** A call that resolves has been committed, or is part of the client's open transaction. */
class Database {
  /** For a web server, to relay the calls of an OwnersConsents in a browser. */
  readonly consentServer: ConsentServer;
  readonly #source: ClientBase | Pool;
  readonly #extension: Extension;

  /** @internal */
  constructor(source: ClientBase | Pool, extension: Extension) {
    this.#source = source;
    this.#extension = extension;
    this.consentServer = consentServer(extension, (work) => exclusively(source, work));
  }

  /**
   * Runs one statement. The capsules of shared ciphertexts among the parameters are stored with it, and
   * ciphertexts in the result come with theirs. Tags and trapdoors are bound as `ibeet_secret`, so cast them:
   * `$1::ibeet_tag`.
   */
  async query<Row extends QueryResultRow = QueryResultRow>(
    text: string,
    parameters: readonly unknown[] = [],
    options: QueryOptions = {},
  ): Promise<QueryResult<Row>> {
    expectOptions(options, 'studyKey');
    const studyKeys = options.studyKey === undefined ? [] : [options.studyKey].flat();
    for (const key of studyKeys) expectKind(key, 'study-key');
    if (typeof text !== 'string' || !Array.isArray(parameters)) {
      throw new TypeError('query takes a statement as a string, and its parameters as an array');
    }
    expectNoKey(text);
    const extension = this.#extension;
    const bound = bind(extension, parameters);
    const prelude = studyKeys.map((key) => ({
      text: `SELECT ${extension.schema}.ibeet_use_study_key($1::${extension.schema}.ibeet_secret)`,
      values: [Buffer.from(bytesOf(key))],
    }));
    return exclusively(this.#source, (client) => run<Row>(client, extension, text, bound, prelude));
  }

  /** Lets a role see the tags that the trapdoors open. Granting again replaces the expiry. */
  grant(trapdoors: Trapdoors, role: string, options?: GrantOptions): Promise<void>;
  /** Gives a limited consent. The server gets only the keys of its scopes and years. */
  grant(key: SecretKey, role: string, limits: ConsentLimits): Promise<void>;
  async grant(trapdoors: Trapdoors | SecretKey, role: string, options: ConsentLimits = {}): Promise<void> {
    // With no limits named, a secret key is a mistake for its trapdoor.
    if (trapdoors instanceof SecretKey && Object.keys(options).some((name) => name !== 'until'))
      return this.#asOwner(trapdoors, role, (hers) => hers.grant(options));
    expectOptions(options, 'until');
    const { until = 'infinity' } = options;
    await this.#callForEach('ibeet_grant', trapdoors, role, String(timestamptz(until)));
  }

  /** Gives the number of consents withdrawn. A Trapdoor also withdraws those for its owner's single values. */
  revoke(trapdoors: Trapdoors, role: string): Promise<number>;
  /** Sends no trapdoor. With `scopes` it ends those, and each consent that names no scope. */
  revoke(key: SecretKey, role: string, options?: ScopeOptions): Promise<number>;
  async revoke(trapdoors: Trapdoors | SecretKey, role: string, options?: ScopeOptions): Promise<number> {
    if (trapdoors instanceof SecretKey) return this.#asOwner(trapdoors, role, (hers) => hers.revoke(options));
    if (options?.scopes !== undefined)
      throw new TypeError('a trapdoor cannot withdraw single scopes; pass the SecretKey');
    const counts = await this.#callForEach('ibeet_revoke', trapdoors, role);
    const withdrawn = counts.reduce((sum, count) => sum + Number(count), 0);
    if (withdrawn === 0) await exclusively(this.#source, (client) => expectKnownRole(client, role));
    return withdrawn;
  }

  /** Hers to the role, also those that a registrar gave. */
  limitedConsents(key: SecretKey, role: string): Promise<Consent[]> {
    return this.#asOwner(key, role, (hers) => hers.list());
  }

  /** Her grants and withdrawals, and her consents in force. */
  history(key: SecretKey, role: string, options?: HistoryOptions): Promise<History> {
    return this.#asOwner(key, role, (hers) => hers.history(options));
  }

  #asOwner<Result>(
    key: SecretKey,
    role: string,
    work: (hers: OwnersConsents) => Promise<Result>,
  ): Promise<Result> {
    return exclusively(this.#source, (client) => {
      const server = consentServer(this.#extension, (statement) => statement(client));
      return work(new OwnersConsents(server, key, role));
    });
  }

  /** One statement, so that all calls take effect or none. */
  async #callForEach(name: string, trapdoors: unknown, role: string, ...rest: string[]): Promise<string[]> {
    const all = [trapdoors].flat();
    for (const trapdoor of all) expectKind(trapdoor, 'trapdoor', 'value-trapdoor');
    if (typeof role !== 'string') throw new TypeError("a role must be a string with the role's exact name");
    const { schema } = this.#extension;
    const others = [role, ...rest];
    const placeholders = others.map((_, i) => `$${i + 3}`).join(', ');
    const calls = ['ibeet_trapdoor', 'ibeet_value_trapdoor'].map(
      (type, i) =>
        `SELECT ${schema}.${name}(secret::${schema}.${type}, ${placeholders})::text AS result
         FROM pg_catalog.unnest($${i + 1}::${schema}.ibeet_secret[]) secret`,
    );
    const { rows } = await this.query<{ result: string }>(calls.join(' UNION ALL '), [
      all.filter((trapdoor) => trapdoor instanceof Trapdoor),
      all.filter((trapdoor) => !(trapdoor instanceof Trapdoor)),
      ...others,
    ]);
    return rows.map(({ result }) => result);
  }
}

export type { Database };

/** Finds the extension, in whichever schema it is. The client or pool stays yours to use and to end. */
export async function attach(source: ClientBase | Pool): Promise<Database> {
  const extension = await exclusively(source, findExtension);
  return new Database(source, extension);
}
