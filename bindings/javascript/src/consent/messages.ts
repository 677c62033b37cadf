// An owner's requests, and their replies.

import { concat, fromHex, toHex } from '../bytes.js';
import { checked, fieldsOf, fromTextForm, wrap } from '../envelope.js';
import { malformed } from '../errors.js';
import { bytesOf, SecretObject } from '../objects.js';
import { randomBytes } from '../primitives.js';
import { fromUtf8, utf8 } from '../text.js';
import { readConsent, type SignedTerms } from './terms.js';
import { counted, sized, WireReader } from './wire.js';

const ID_SIZE = 16;
const NONCE_SIZE = 16;
// 16 MiB in base64url, with the prefix.
const LONGEST_TEXT = 22_369_644;

export class ConsentRequest extends SecretObject {
  private constructor(bytes: Uint8Array) {
    super('consent-request', bytes);
  }

  static create(role: string, steps: readonly Uint8Array[]): ConsentRequest {
    return new ConsentRequest(
      wrap('consent-request', randomBytes(NONCE_SIZE), sized(utf8(role), 1), counted(steps, 2)),
    );
  }

  /** It checks the envelope, and leaves the steps to the server. */
  static fromText(text: string): ConsentRequest {
    if (text.length > LONGEST_TEXT) throw malformed('a consent request has at most 16 MiB');
    return new ConsentRequest(checked('consent-request', fromTextForm('consent-request', text)));
  }
}

export function roleOf(request: ConsentRequest): string {
  const reader = new WireReader('consent request', fieldsOf('consent-request', bytesOf(request)));
  reader.take(NONCE_SIZE);
  return fromUtf8(reader.sized(1)) ?? '';
}

export interface Stored {
  /** In hex, like the capsules' ids. */
  readonly id: string;
  readonly terms: SignedTerms;
  readonly isInForce: readonly boolean[];
  readonly withoutKeys: readonly string[];
}

export interface Reply {
  readonly ended: number;
  readonly consents: readonly Stored[];
}

export function grantStep(identity: string, consent: Uint8Array, trapdoor?: Uint8Array): Uint8Array {
  const standing = sized(trapdoor ?? new Uint8Array(), 4);
  return concat(Uint8Array.of(1), sized(utf8(identity), 2), sized(consent, 4), standing);
}

export function keysStep(stored: Stored, capsuleId: string, parts: readonly Uint8Array[]): Uint8Array {
  const keys = parts.map((part) => sized(part, 2));
  return concat(Uint8Array.of(2), stored.terms.recipient, fromHex(stored.id + capsuleId), counted(keys, 1));
}

export function withdrawStep(scopeIds: readonly Uint8Array[]): Uint8Array {
  return concat(Uint8Array.of(3), counted(scopeIds, 1));
}

export function listStep(): Uint8Array {
  return Uint8Array.of(5, 0);
}

export function historyStep(allRoles: boolean): Uint8Array {
  return Uint8Array.of(6, Number(allRoles));
}

export function readReply(bytes: Uint8Array): Reply {
  const reader = new WireReader('reply about consents', bytes);
  const readId = (): string => toHex(reader.take(ID_SIZE));
  const ended = reader.unsigned(8);
  reader.take(8); // how many of them had no scopes
  const consents = reader.counted(4, () => {
    const id = readId();
    const terms = readConsent(reader.sized(4));
    const isInForce = Array.from({ length: Math.max(terms.scopes.length, 1) }, () => reader.flag());
    return { id, terms, isInForce, withoutKeys: reader.counted(2, readId) };
  });
  reader.finish();
  const owners = consents.map(({ terms }) => toHex(terms.recipient));
  const isInOrder = owners.slice(1).every((owner, i) => owners[i] <= owner);
  reader.expect(isInOrder, 'it is out of order');
  return { ended, consents };
}
