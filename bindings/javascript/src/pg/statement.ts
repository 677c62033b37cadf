// Running one statement, and turning its ciphertexts and tags into objects.

import type { ClientBase, QueryConfig, QueryResult, QueryResultRow } from 'pg';

import { Ciphertext } from '../ciphertext.js';
import { Tag } from '../tag.js';
import { fetchCapsules, storingCapsules } from './capsules.js';
import type { Extension } from './extension.js';
import type { Bound } from './parameters.js';
import { queryAfter, type Step } from './prelude.js';

type Parser = (text: string) => unknown;

const TEXT_ARRAY = 1009;

function mapCells(cell: unknown, change: (element: unknown) => unknown): unknown {
  return Array.isArray(cell) ? cell.map((element) => mapCells(element, change)) : change(cell);
}

function parserFor(client: ClientBase, { ciphertext, tag }: Extension, typeId: number): Parser {
  const usual = client.getTypeParser.bind(client) as (typeId: number) => Parser;
  for (const [ids, Reader] of [
    [ciphertext, Ciphertext],
    [tag, Tag],
  ] as const) {
    const read = (text: unknown): unknown => (typeof text === 'string' ? Reader.fromText(text) : text);
    if (typeId === ids.single) return read;
    if (typeId === ids.array) return (text) => mapCells(usual(TEXT_ARRAY)(text), read);
  }
  return usual(typeId);
}

async function addCapsules(
  client: ClientBase,
  extension: Extension,
  { fields, rows }: QueryResult,
): Promise<void> {
  const { single, array } = extension.ciphertext;
  const columns = fields.filter(({ dataTypeID }) => dataTypeID === single || dataTypeID === array);
  const changeShared = (change: (value: Ciphertext) => Ciphertext): void => {
    for (const row of rows as Record<string, unknown>[]) {
      for (const { name } of columns) {
        row[name] = mapCells(row[name], (cell) =>
          cell instanceof Ciphertext && !cell.capsule ? change(cell) : cell,
        );
      }
    }
  };

  const ids = new Set<string>();
  changeShared((value) => {
    ids.add(value.capsuleId);
    return value;
  });
  const capsules = await fetchCapsules(client, extension, ids);
  changeShared((value) => {
    const capsule = capsules.get(value.capsuleId);
    return capsule ? value.withCapsule(capsule) : value;
  });
}

export async function run<Row extends QueryResultRow>(
  client: ClientBase,
  extension: Extension,
  text: string,
  { values, typeIds, sharedValues }: Bound,
  prelude: readonly Step[] = [],
): Promise<QueryResult<Row>> {
  const statement: QueryConfig & { queryMode: 'extended' } = {
    text,
    values,
    // node-postgres reads both the parameters' types and the results' parsers from this one field.
    types: Object.assign([...typeIds], {
      getTypeParser: (typeId: number) => parserFor(client, extension, typeId),
    }),
    queryMode: 'extended',
  };
  const result = await storingCapsules(client, extension, sharedValues, (steps) =>
    queryAfter<Row>(client, [...prelude, ...steps], statement),
  );
  await addCapsules(client, extension, result);
  return result;
}
