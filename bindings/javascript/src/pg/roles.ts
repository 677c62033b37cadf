import type { ClientBase } from 'pg';

import { malformed } from '../errors.js';

/** For after a call that found nothing, since the consents to a dropped role can still be listed and withdrawn. */
export async function expectKnownRole(client: ClientBase, role: string): Promise<void> {
  const { rowCount } = await client.query(
    'SELECT WHERE pg_catalog.to_regrole(pg_catalog.quote_ident($1)) IS NOT NULL',
    [role],
  );
  if (rowCount === 0) throw malformed(`role "${role}" does not exist, so nothing was found or withdrawn`);
}
