/** `key` goes to the section, after `g`. */
export const SECTIONS = [
  { path: '', label: 'Overview', key: 'o' },
  { path: 'issues', label: 'Issues', key: 'i' },
  { path: 'agents', label: 'Agents', key: 'a' },
  { path: 'runs', label: 'Runs', key: 'r' },
  { path: 'calls', label: 'Ledger', key: 'l' },
  { path: 'events', label: 'Activity', key: 'e' },
];
