// Files of text forms, as editors and shells leave them.

import { isBytes } from './bytes.js';
import { fromTextForm, type Kind } from './envelope.js';
import { IbeetError, malformed } from './errors.js';

const PIECE_SIZE = 2 ** 20;
// No object's text form is longer.
const LONGEST_LINE = 23 * 2 ** 20;
// A carriage return at the end of a piece may be half of a line end.
const LINE_END = /\r\n|\r(?!$)|\n/;

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

function* pieces(content: string | Uint8Array): Generator<string> {
  if (typeof content === 'string') {
    for (let at = 0; at < content.length; at += PIECE_SIZE) yield content.slice(at, at + PIECE_SIZE);
    return;
  }
  if (!isBytes(content)) throw new TypeError('a text form must be a string, or the bytes of a file');
  const decoder = new TextDecoder(encodingOf(content));
  for (let at = 0; at < content.length; at += PIECE_SIZE)
    yield decoder.decode(content.subarray(at, at + PIECE_SIZE), { stream: true });
  yield decoder.decode();
}

function* allLines(content: string | Uint8Array): Generator<string> {
  let rest = '';
  for (const piece of pieces(content)) {
    const lines = (rest + piece).split(LINE_END);
    if (lines[0].length > LONGEST_LINE) throw malformed('a line is longer than any ibeet object');
    rest = lines.pop() ?? '';
    yield* lines;
  }
  yield rest;
}

/** One at a time, so that a file's other lines cost no memory. */
export function* objectLines(content: string | Uint8Array): Generator<{ number: number; text: string }> {
  let number = 0;
  for (const line of allLines(content)) {
    number++;
    // trim() also drops a byte-order mark, which `cat` can leave on any line.
    const text = line.trim();
    if (text !== '' && !text.startsWith('#')) yield { number, text };
  }
}

/** The bytes of the only text form. */
export function readOne(kind: Kind, content: string | Uint8Array): Uint8Array {
  let [count, only] = [0, ''];
  for (const { text } of objectLines(content)) if (++count === 1) only = text;
  if (count !== 1) throw malformed(`expected one line with ibeet-${kind}, but got ${count} lines`);
  return fromTextForm(kind, only);
}

export function readAll<T>(
  kind: Kind,
  content: string | Uint8Array,
  fromBytes: (bytes: Uint8Array) => T,
): T[] {
  const all = Array.from(objectLines(content), ({ number, text }) => {
    try {
      return fromBytes(fromTextForm(kind, text));
    } catch (error) {
      throw error instanceof IbeetError
        ? new IbeetError(error.failure, `line ${number}: ${error.message}`)
        : error;
    }
  });
  if (all.length === 0) throw malformed(`the file holds no ibeet-${kind}`);
  return all;
}
