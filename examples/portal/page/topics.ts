// The columns of clinic.toml in a patient's words. They are the page's own, so no answer can rename one.

export interface Topic {
  readonly scope: string;
  readonly name: string;
  readonly about: string;
  readonly spell?: (value: string) => string;
}

function weightBand(lowerEdge: string): string {
  if (lowerEdge === '-Infinity') return 'Under 50 kg';
  return lowerEdge === '100' ? '100 kg or more' : `${lowerEdge} to ${Number(lowerEdge) + 9} kg`;
}

export const TOPICS: readonly Topic[] = [
  { scope: 'visits.illness', name: 'Kind of illness', about: 'Only the broad group, without the diagnosis' },
  { scope: 'visits.diagnosis', name: 'Exact diagnosis', about: 'What the doctor found' },
  { scope: 'visits.medication', name: 'Medicines', about: 'What you were prescribed' },
  { scope: 'visits.weight_band', name: 'Rough weight', about: 'Only to within 10 kg', spell: weightBand },
];
