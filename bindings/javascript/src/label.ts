// The scope and the period that a value can show.

import { concat, readUint16, toHex, uint16 } from './bytes.js';
import { malformed } from './errors.js';
import { typeName } from './objects.js';
import { expectCount } from './options.js';
import { hash } from './primitives.js';
import { composed, utf8 } from './text.js';

export const SCOPE_ID_SIZE = 8;
export const LABEL_SIZE = SCOPE_ID_SIZE + 2;
const LONGEST_NAME = 128;
export const LAST_YEAR = 9999;
const NOT_IN_A_NAME = /[\p{Cc}\p{White_Space},/]/u;

export interface LabelOptions {
  /** The name of a scope, such as `visits.dx`. The value shows its id, and a consent can be limited to it. */
  readonly label?: string | undefined;
  /** A year, which the value shows, and to which a consent can be limited too. It needs a label. */
  readonly period?: number | undefined;
}

export function isFoldedName(name: string): boolean {
  const size = utf8(name).length;
  return size > 0 && size <= LONGEST_NAME && !NOT_IN_A_NAME.test(name) && !/[A-Z]/.test(name);
}

/** A scope's name, checked, and spelled as it is hashed. */
export function foldedName(name: string): string {
  if (typeof name !== 'string') {
    throw new TypeError(`a scope's name must be a string, but got ${typeName(name)}`);
  }
  const folded = composed(name, "the scope's name").replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (!isFoldedName(folded)) {
    throw malformed(
      `a scope's name must have 1 to ${LONGEST_NAME} bytes, ` +
        'and no white space, control character, comma or slash',
    );
  }
  return folded;
}

export function idOfName(folded: string): Uint8Array {
  return hash('N', utf8(folded)).subarray(0, SCOPE_ID_SIZE);
}

/** In hex: what a value shows of the scope that its `label` named. */
export function scopeId(name: string): string {
  return toHex(idOfName(foldedName(name)));
}

/** A ciphertext's field. It is empty for no label. */
export function labelField({ label, period }: LabelOptions): Uint8Array {
  if (period !== undefined) expectCount('period', period, 1, LAST_YEAR);
  if (label !== undefined) return concat(idOfName(foldedName(label)), uint16(period ?? 0));
  if (period !== undefined) throw malformed('a period needs a label');
  return new Uint8Array(0);
}

export function readLabel(field: Uint8Array): { scopeId: string | undefined; period: number | undefined } {
  if (field.length === 0) return { scopeId: undefined, period: undefined };
  const period = readUint16(field.subarray(SCOPE_ID_SIZE));
  if (period > LAST_YEAR) throw malformed("the label's period is no year");
  return { scopeId: toHex(field.subarray(0, SCOPE_ID_SIZE)), period: period === 0 ? undefined : period };
}
