// Gives and withdraws limited consent, over any way of reaching the server. The server is trusted for nothing
// that could widen a consent.

import { fromBase64url } from '../base64url.js';
import { equal, fromHex, toHex } from '../bytes.js';
import { Capsule, RECIPIENT_ID_SIZE } from '../capsule.js';
import { fieldsOf } from '../envelope.js';
import { IbeetError } from '../errors.js';
import { idOfName } from '../label.js';
import { KEM_SIZE } from '../ntru.js';
import { bytesOf, expectKind } from '../objects.js';
import { expectOptions } from '../options.js';
import { hash } from '../primitives.js';
import { paramsOf, type SecretKey } from '../secret-key.js';
import { capsuleTagKeyOf, consentKeyOf, type Trapdoor } from '../trapdoors.js';
import { readHistory, type History } from './history.js';
import { scopesOf, termsOf, type ConsentLimits, type ScopeOptions } from './limits.js';
import { ConsentRequest, grantStep, historyStep, keysStep, listStep, withdrawStep } from './messages.js';
import { readReply, type Reply, type Stored } from './messages.js';
import { expectRole, isSignedWith, keysOfPart, OWNER, signedConsent } from './terms.js';

/** All is text, so that a web server can relay each call as JSON. The calls need not share a connection. */
export interface ConsentServer {
  /** `digest` is in hex. Gives a capsule. */
  challenge(params: string, identity: string, digest: string): Promise<string>;
  /** The request can hold keys, so do not log it. `answer` is in hex. Gives the reply, in base64url. */
  submit(request: string, answer: string): Promise<string>;
  /** Gives those that exist. The ids are in hex. */
  capsules(ids: readonly string[]): Promise<string[]>;
  /** Like `submit`, for a request for her history. Gives it as JSON. */
  history(request: string, answer: string): Promise<string>;
}

export interface HistoryOptions {
  /** Also her consents to other roles. */
  readonly allRoles?: boolean | undefined;
}

/** What is in force of a limited consent, as the server states it. It may have expired. */
export interface Consent {
  /** With none, all of her values. */
  readonly scopes: readonly string[];
  /** With none, all periods. */
  readonly years: readonly number[];
  readonly until: Date | undefined;
  readonly standing: boolean;
  readonly giver: 'owner' | 'registrar';
  /** Whether her key signed these very terms. */
  readonly isSigned: boolean;
  /** Counted up to 1,000. */
  readonly capsulesWithoutKeys: number;
}

// A request's text and a call's capsules then stay under 1 MB each.
const KEYS_IN_A_REQUEST = 16_384;
const CAPSULES_IN_A_REQUEST = 64;

/** Its payload half is zeros. Its key would answer it, so no consent gives one. */
function isChallenge(capsule: Capsule): boolean {
  const half = fieldsOf('capsule', bytesOf(capsule)).subarray(RECIPIENT_ID_SIZE, -KEM_SIZE);
  return half.every((byte) => byte === 0);
}

/** One owner's consents to one role. No trapdoor leaves it, but for a standing consent. */
export class OwnersConsents {
  readonly #server: ConsentServer;
  readonly #params: string;
  readonly #trapdoor: Trapdoor;
  readonly #role: string;

  constructor(server: ConsentServer, key: SecretKey, role: string) {
    expectKind(key, 'secret-key');
    expectRole(role);
    this.#server = server;
    this.#params = String(paramsOf(key));
    this.#trapdoor = key.trapdoor();
    this.#role = role;
  }

  /** Replaces what she gave for those scopes, with keys for all her capsules. */
  async grant(limits: ConsentLimits): Promise<void> {
    const trapdoor = this.#trapdoor;
    const owner = { recipient: fromHex(trapdoor.recipientId), giver: OWNER, signedOn: undefined };
    const terms = { ...termsOf(limits), ...owner, role: this.#role };
    const consent = signedConsent(terms, consentKeyOf(trapdoor));
    const step = grantStep(trapdoor.identity, consent, terms.standing ? bytesOf(trapdoor) : undefined);
    await this.#addKeys(await this.#send([step]), consent);
  }

  /** Counts the consents that it ends: those to `scopes` or to all, and each that names no scope. */
  async revoke(options: ScopeOptions = {}): Promise<number> {
    expectOptions(options, 'scopes');
    return (await this.#send([withdrawStep(scopesOf(options).map(idOfName))])).ended;
  }

  /** Also those that a registrar gave. */
  async list(): Promise<Consent[]> {
    const { consents } = await this.#send([listStep()]);
    return consents.map(({ terms, isInForce, withoutKeys }) => ({
      scopes: terms.scopes.filter((_, part) => isInForce[part]),
      years: terms.years,
      until: terms.until === undefined ? undefined : new Date(Number(terms.until / 1000n)),
      standing: terms.standing,
      giver: terms.giver === OWNER ? 'owner' : 'registrar',
      isSigned: isSignedWith(terms, consentKeyOf(this.#trapdoor)),
      capsulesWithoutKeys: withoutKeys.length,
    }));
  }

  /** Her grants and withdrawals, and her consents in force, of every kind and whoever gave them. */
  async history(options: HistoryOptions = {}): Promise<History> {
    expectOptions(options, 'allRoles');
    const { allRoles = false } = options;
    if (typeof allRoles !== 'boolean') throw new TypeError('allRoles must be true or false');
    return readHistory(await this.#prove('history', [historyStep(allRoles)]));
  }

  async #prove(call: 'submit' | 'history', steps: readonly Uint8Array[]): Promise<string> {
    const { identity } = this.#trapdoor;
    const request = ConsentRequest.create(this.#role, steps);
    const digest = hash('Q', bytesOf(request));
    const challenge = Capsule.fromText(await this.#server.challenge(this.#params, identity, toHex(digest)));
    const answer = hash('a', capsuleTagKeyOf(this.#trapdoor, challenge), digest);
    return this.#server[call](request.exposeSecretText(), toHex(answer));
  }

  async #send(steps: readonly Uint8Array[]): Promise<Reply> {
    const reply = readReply(fromBase64url(await this.#prove('submit', steps)));
    const isHers = ({ terms, isInForce }: Stored): boolean =>
      toHex(terms.recipient) === this.#trapdoor.recipientId && isInForce.includes(true);
    return { ...reply, consents: reply.consents.filter(isHers) };
  }

  /** A capsule that does not open gets its step too, with no keys, so that nobody waits for them. */
  #keysFor(stored: Stored, capsule: Capsule): Uint8Array {
    let key: Uint8Array | undefined;
    try {
      key = isChallenge(capsule) ? undefined : capsuleTagKeyOf(this.#trapdoor, capsule);
    } catch (error) {
      if (!(error instanceof IbeetError)) throw error;
    }
    const parts = stored.isInForce.map((isInForce, part) =>
      key && isInForce ? keysOfPart(stored.terms, part, key) : new Uint8Array(),
    );
    return keysStep(stored, capsule.id, parts);
  }

  /** Only to what she gives now: the server could show a consent that she has withdrawn. */
  async #addKeys(reply: Reply, given: Uint8Array): Promise<void> {
    const key = consentKeyOf(this.#trapdoor);
    const isGiven = ({ terms }: Stored): boolean => equal(signedConsent(terms, key), given);
    const tried = new Set<string>();
    const untried = ({ id, withoutKeys }: Stored): string[] =>
      withoutKeys.filter((capsule) => !tried.has(id + capsule));
    for (;;) {
      const stored = reply.consents.find((each) => untried(each).length > 0 && isGiven(each));
      if (stored === undefined) return;
      const keysOfCapsule = stored.isInForce.length * Math.max(stored.terms.years.length, 1);
      const most = Math.min(CAPSULES_IN_A_REQUEST, KEYS_IN_A_REQUEST / keysOfCapsule);
      const ids = untried(stored).slice(0, most);
      for (const capsule of ids) tried.add(stored.id + capsule);
      const wanted = new Set(ids);
      const steps = (await this.#server.capsules(ids))
        .map((text) => Capsule.fromText(text))
        .filter((capsule) => wanted.delete(capsule.id))
        .map((capsule) => this.#keysFor(stored, capsule));
      if (steps.length > 0) reply = await this.#send(steps);
    }
  }
}
