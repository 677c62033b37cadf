// Numbers, and fields that start with their size or their count.

import { concat } from '../bytes.js';
import { malformed } from '../errors.js';

export function integer(value: number | bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n));
}

function count(value: number, size: number): Uint8Array {
  if (value >= 256 ** size) throw malformed('a field of a consent is over its limit');
  return integer(value, size);
}

export function sized(field: Uint8Array, size: number): Uint8Array {
  return concat(count(field.length, size), field);
}

export function counted(items: readonly Uint8Array[], size: number): Uint8Array {
  return concat(count(items.length, size), ...items);
}

export class WireReader {
  readonly #what: string;
  #rest: Uint8Array;

  constructor(what: string, bytes: Uint8Array) {
    this.#what = what;
    this.#rest = bytes;
  }

  expect(holds: boolean, otherwise: string): void {
    if (!holds) throw malformed(`invalid ${this.#what}: ${otherwise}`);
  }

  take(size: number): Uint8Array {
    this.expect(size <= this.#rest.length, 'it is cut short');
    const field = this.#rest.subarray(0, size);
    this.#rest = this.#rest.subarray(size);
    return field;
  }

  signed(size: number): bigint {
    const bits = this.take(size).reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
    return BigInt.asIntN(8 * size, bits);
  }

  unsigned(size: number): number {
    return Number(BigInt.asUintN(8 * size, this.signed(size)));
  }

  flag(): boolean {
    const flag = this.unsigned(1);
    this.expect(flag <= 1, 'a flag is neither 0 nor 1');
    return flag === 1;
  }

  sized(size: number): Uint8Array {
    return this.take(this.unsigned(size));
  }

  /** Nothing is reserved on the count's word. */
  counted<Item>(size: number, read: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.unsigned(size); left > 0; left--) items.push(read());
    return items;
  }

  finish(): void {
    this.expect(this.#rest.length === 0, 'it has extra bytes');
  }
}
