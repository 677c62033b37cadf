// All that passes between the page and its server.

export const STUDY_ROLE = 'breathing_study';

export interface StudyCount {
  /** How many records the study can compare, and how many patients they are from. */
  records: number;
  patients: number;
  /** With or without consent. */
  allRecords: number;
}

/** It names no column: the page learns that from the label, which decrypting verifies. */
export interface StoredRecord {
  day: string;
  ciphertext: string;
  /** Whether the study can open its tag now. */
  isShared: boolean;
}

interface Proved {
  request: string;
  answer: string;
}

/** Each is a POST of JSON to /api/NAME. */
export interface Calls {
  authority: { request: Record<string, never>; answer: string };
  count: { request: Record<string, never>; answer: StudyCount };
  records: { request: { recipient: string }; answer: StoredRecord[] };
  // For one record.
  grant: { request: { valueTrapdoor: string }; answer: null };
  revoke: { request: { valueTrapdoor: string }; answer: null };
  // Those of the package's ConsentServer.
  challenge: { request: { identity: string; digest: string }; answer: string };
  submit: { request: Proved; answer: string };
  history: { request: Proved; answer: string };
  capsules: { request: { ids: readonly string[] }; answer: string[] };
}
