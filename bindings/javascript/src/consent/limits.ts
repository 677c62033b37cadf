// From a caller's options to a consent's terms.

import { malformed } from '../errors.js';
import { foldedName, LAST_YEAR } from '../label.js';
import { expectCount, expectOptions } from '../options.js';
import { timestamptz } from '../value.js';
import { compareNames, type Terms } from './terms.js';

export interface ScopeOptions {
  /** The names that her values' labels have. */
  readonly scopes?: string | readonly string[] | undefined;
}

export interface ConsentLimits extends ScopeOptions {
  /** In place of `scopes`: all of her values, with a label or without. */
  readonly allScopes?: boolean | undefined;
  /** By default all periods, and values that have none. */
  readonly years?: number | readonly number[] | undefined;
  /** When the consent ends, as timestamptz takes it. By default it never does. */
  readonly until?: Date | string | undefined;
  /** Hands over her trapdoor, so that new capsules need no keys. Then only the server enforces the limits. */
  readonly standing?: boolean | undefined;
}

const IN_FOUR_DIGIT_YEAR = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)\.?(\d*)\+00$/;

/** Undefined stands for all. An empty array must not: it may come from a form with nothing ticked. */
function listOf<Item>(name: string, given: Item | readonly Item[] | undefined): Item[] {
  if (given === undefined) return [];
  const items = Array.isArray(given) ? Array.from(given as Item[]) : [given as Item];
  if (items.length === 0) throw malformed(`${name} is empty`);
  return items;
}

export function scopesOf({ scopes }: ScopeOptions): string[] {
  return [...new Set(listOf('scopes', scopes).map(foldedName))].sort(compareNames);
}

function microseconds(until: Date | string): bigint | undefined {
  const text = String(timestamptz(until));
  if (text === 'infinity') return undefined;
  const parts = IN_FOUR_DIGIT_YEAR.exec(text);
  if (parts === null) throw malformed('an expiry must be in the years 1 to 9999');
  return BigInt(Date.parse(`${parts[1]}T${parts[2]}Z`)) * 1000n + BigInt(parts[3].padEnd(6, '0'));
}

export function termsOf(limits: ConsentLimits): Pick<Terms, 'scopes' | 'years' | 'until' | 'standing'> {
  expectOptions(limits, 'scopes', 'allScopes', 'years', 'until', 'standing');
  const { allScopes = false, standing = false, until = 'infinity' } = limits;
  if (typeof allScopes !== 'boolean' || typeof standing !== 'boolean')
    throw new TypeError('allScopes and standing must be true or false');
  if (allScopes === (limits.scopes !== undefined))
    throw new TypeError('a limited consent needs either scopes or allScopes');
  const years = listOf('years', limits.years);
  for (const year of years) expectCount('a year', year, 1, LAST_YEAR);
  return {
    scopes: scopesOf(limits),
    years: [...new Set(years)].sort((a, b) => a - b),
    until: microseconds(until),
    standing,
  };
}
