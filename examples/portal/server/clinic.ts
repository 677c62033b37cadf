// The portal's SQL. It runs as the study's role.

import type { Ciphertext, Params, StudyKey } from 'ibeet';
import type { Database } from 'ibeet/pg';

import type { StoredRecord, StudyCount } from '../messages.js';

export class Clinic {
  constructor(
    readonly db: Database,
    readonly params: Params,
    private readonly studyKey: StudyKey,
  ) {}

  async count(): Promise<StudyCount> {
    const { rows } = await this.db.query<StudyCount>(
      `SELECT count(tag)::int AS records, count(*)::int AS "allRecords",
              count(DISTINCT patient) FILTER (WHERE tag IS NOT NULL)::int AS patients
       FROM records, ibeet_granted_tag(value) AS tag`,
      [],
      { studyKey: this.studyKey },
    );
    return rows[0];
  }

  async records(recipient: string): Promise<StoredRecord[]> {
    const { rows } = await this.db.query<{ day: string; value: Ciphertext; isShared: boolean }>(
      `SELECT to_char(day, 'YYYY-MM-DD') AS day, value, ibeet_granted_tag(value) IS NOT NULL AS "isShared"
       FROM records, ibeet_inspect(value) WHERE encode(recipient, 'hex') = $1
       ORDER BY records.day DESC, nonce`,
      [recipient],
      { studyKey: this.studyKey },
    );
    return rows.map(({ day, value, isShared }) => ({ day, ciphertext: String(value.toInline()), isShared }));
  }
}
