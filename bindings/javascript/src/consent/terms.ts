// A consent's bytes, its MAC and its keys, as in docs/formats-consent.md.

import { concat, equal, uint16 } from '../bytes.js';
import { checked, fieldsOf, wrap } from '../envelope.js';
import { malformed } from '../errors.js';
import { idOfName, isFoldedName, LAST_YEAR } from '../label.js';
import { hash } from '../primitives.js';
import { fromUtf8, utf8 } from '../text.js';
import { counted, integer, sized, WireReader } from './wire.js';

export const OWNER = 1;
const REGISTRAR = 2;
const MAC_SIZE = 16;
const MOST_OF_EACH = 255;
const MOST_PAIRS = 4096;
// The years 1 to 9999, in days since 1970.
const FIRST_DAY = -719162n;
const DAY_AFTER_LAST = 2932897n;
const MICROSECONDS_A_DAY = 86_400_000_000n;

export interface Terms {
  readonly recipient: Uint8Array;
  readonly role: string;
  readonly giver: number;
  readonly standing: boolean;
  /** Microseconds since 1970. */
  readonly until: bigint | undefined;
  /** Days since 1970. */
  readonly signedOn: bigint | undefined;
  readonly scopes: readonly string[];
  readonly years: readonly number[];
}

export interface SignedTerms extends Terms {
  readonly mac: Uint8Array;
}

/** By their bytes, which is not the order of JavaScript's strings. */
export function compareNames(left: string, right: string): number {
  const [a, b] = [utf8(left), utf8(right)];
  const at = a.findIndex((byte, i) => byte !== b[i]);
  return at === -1 || at === b.length ? a.length - b.length : a[at] - b[at];
}

function isInRange(time: bigint | undefined, perDay: bigint): boolean {
  return time === undefined || (time >= FIRST_DAY * perDay && time < DAY_AFTER_LAST * perDay);
}

export function expectRole(role: string): void {
  if (typeof role !== 'string') throw new TypeError("a role must be a string with the role's exact name");
  if (role === '' || role.includes('\0')) throw malformed('a consent needs a role');
}

function expectValid({ role, giver, standing, until, signedOn, scopes, years }: Terms): void {
  expectRole(role);
  if (years.length > 0 && scopes.length === 0)
    throw malformed('a consent that names years must name its scopes');
  if (Math.max(scopes.length, years.length) > MOST_OF_EACH || scopes.length * years.length > MOST_PAIRS)
    throw malformed('a consent has at most 255 scopes, 255 years, and 4,096 pairs of them');
  const isValid =
    scopes.every((name, i) => isFoldedName(name) && (i === 0 || compareNames(scopes[i - 1], name) < 0)) &&
    years.every((year, i) => year > (i === 0 ? 0 : years[i - 1]) && year <= LAST_YEAR) &&
    isInRange(until, MICROSECONDS_A_DAY) &&
    isInRange(signedOn, 1n) &&
    (giver === OWNER ? signedOn === undefined : giver === REGISTRAR && !standing);
  if (!isValid) throw malformed('invalid consent: its terms are out of range or out of order');
}

function optional(value: bigint | undefined, size: number): Uint8Array {
  return value === undefined ? Uint8Array.of(0) : concat(Uint8Array.of(1), integer(value, size));
}

function encoded(terms: Terms): Uint8Array {
  const names = terms.scopes.map((name) => sized(utf8(name), 1));
  return concat(
    terms.recipient,
    sized(utf8(terms.role), 1),
    Uint8Array.of(terms.giver, Number(terms.standing)),
    optional(terms.until, 8),
    optional(terms.signedOn, 4),
    counted(names, 1),
    counted(terms.years.map(uint16), 1),
  );
}

function macOf(terms: Terms, consentKey: Uint8Array): Uint8Array {
  return hash('M', consentKey, encoded(terms)).subarray(0, MAC_SIZE);
}

export function signedConsent(terms: Terms, consentKey: Uint8Array): Uint8Array {
  expectValid(terms);
  return wrap('consent', encoded(terms), macOf(terms, consentKey));
}

export function isSignedWith(terms: SignedTerms, consentKey: Uint8Array): boolean {
  return terms.giver === OWNER && equal(terms.mac, macOf(terms, consentKey));
}

export function readConsent(bytes: Uint8Array): SignedTerms {
  const reader = new WireReader('consent', fieldsOf('consent', checked('consent', bytes)));
  // No role or scope is empty, so one that is not UTF-8 is refused below.
  const text = (): string => fromUtf8(reader.sized(1)) ?? '';
  const terms = {
    recipient: reader.take(32),
    role: text(),
    giver: reader.unsigned(1),
    standing: reader.flag(),
    until: reader.flag() ? reader.signed(8) : undefined,
    signedOn: reader.flag() ? reader.signed(4) : undefined,
    scopes: reader.counted(1, text),
    years: reader.counted(1, () => reader.unsigned(2)),
    mac: reader.take(MAC_SIZE),
  };
  reader.finish();
  expectValid(terms);
  return terms;
}

export function keysOfPart({ scopes, years }: Terms, part: number, capsuleTagKey: Uint8Array): Uint8Array {
  if (scopes.length === 0) return capsuleTagKey;
  const scopeKey = hash('D', capsuleTagKey, idOfName(scopes[part]));
  return years.length === 0 ? scopeKey : concat(...years.map((year) => hash('Y', scopeKey, uint16(year))));
}
