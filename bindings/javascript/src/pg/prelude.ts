// Statements that must share a transaction with the caller's. The server runs all that comes before one Sync
// message in the open transaction, or else in a new one, which it commits before it answers.

import type { ClientBase, Connection, Query, QueryConfig, QueryResult, QueryResultRow } from 'pg';

/** Its parameters are text, or bytes in their type's binary form. Its rows are dropped. */
export interface Step {
  readonly text: string;
  readonly values: readonly (string | Buffer)[];
}

/** How a client drives a Query, as it does pg-cursor's. The published types leave that out. */
interface Driven {
  submit(connection: Connection): void;
  handleDataRow(message: unknown): void;
  handleCommandComplete(message: unknown, connection: Connection): void;
}
type Callback = (error: Error | null, result: QueryResult) => void;
type QueryClass = new (config: QueryConfig, callback: Callback) => Driven;

const refusedInPrelude = new WeakSet();

/** Whether the caller's statement was never reached. */
export function isFromPrelude(error: unknown): boolean {
  return error instanceof Error && refusedInPrelude.has(error);
}

export function queryAfter<Row extends QueryResultRow>(
  client: ClientBase,
  prelude: readonly Step[],
  statement: QueryConfig,
): Promise<QueryResult<Row>> {
  if (prelude.length === 0) return client.query<Row>(statement);
  let stepsLeft = prelude.length;

  // The client's own class, since the application may have another copy of pg than the one beside us.
  class WithPrelude extends (client.constructor as unknown as { Query: QueryClass }).Query {
    override submit(connection: Connection): void {
      connection.stream.cork();
      for (const { text, values } of prelude) {
        connection.parse({ name: '', text, types: [] }, true);
        connection.bind({ values: [...values] }, true);
        connection.execute({}, true);
      }
      super.submit(connection);
      connection.stream.uncork();
    }

    override handleDataRow(message: unknown): void {
      if (stepsLeft === 0) super.handleDataRow(message);
    }

    override handleCommandComplete(message: unknown, connection: Connection): void {
      if (stepsLeft === 0) super.handleCommandComplete(message, connection);
      else stepsLeft--;
    }
  }

  return new Promise((resolve, reject) => {
    const query = new WithPrelude(statement, (error, result) => {
      if (error && stepsLeft > 0) refusedInPrelude.add(error);
      if (error) reject(error);
      else resolve(result as QueryResult<Row>);
    });
    client.query(query as unknown as Query);
  });
}
