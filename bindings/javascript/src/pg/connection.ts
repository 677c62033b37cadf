// Having a connection to oneself. The package never begins or ends a transaction, so it can leave none open.

import type { ClientBase, Pool, PoolClient } from 'pg';

import { IbeetError } from '../errors.js';

type Work<Result> = (client: ClientBase) => Promise<Result>;

const lastWork = new WeakMap<ClientBase, Promise<unknown>>();

function ignore(): void {
  // The caller hears of the error from its own promise.
}

/** After any other failure, such as a timeout, the connection may be broken or still busy. */
function isRefusal(error: unknown): boolean {
  return error instanceof IbeetError || (error as { severity?: unknown } | null)?.severity === 'ERROR';
}

/** Closes those that came back to the pool inside a transaction. */
async function idleClient(pool: Pool): Promise<PoolClient> {
  for (;;) {
    const client = await pool.connect();
    if (client.getTransactionStatus() === 'I') return client;
    client.release(true);
  }
}

async function onPool<Result>(pool: Pool, work: Work<Result>): Promise<Result> {
  const client = await idleClient(pool);
  // Without a listener, a connection that breaks now would end the process.
  client.on('error', ignore);
  let isSound = false;
  try {
    const result = await work(client);
    // Only now is the status sure: another's BEGIN may have been on its way. Nobody would commit that.
    isSound = client.getTransactionStatus() === 'I';
    if (isSound) return result;
    throw new Error(
      "the pool's connection was in a transaction, so the call was rolled back; " +
        'for a transaction, attach to a client from pool.connect()',
    );
  } catch (error) {
    isSound = isRefusal(error) && client.getTransactionStatus() === 'I';
    throw error;
  } finally {
    client.off('error', ignore);
    client.release(!isSound);
  }
}

/** Calls on one client take turns, so they take effect in the order in which they were made. */
export function exclusively<Result>(source: ClientBase | Pool, work: Work<Result>): Promise<Result> {
  if ('totalCount' in source) return onPool(source, work);
  const result = (lastWork.get(source) ?? Promise.resolve()).then(() => work(source));
  lastWork.set(source, result.then(ignore, ignore));
  return result;
}
