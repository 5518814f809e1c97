/** The zones that people mean by an abbreviation, the likeliest first. */
const MEANT: [abbreviations: string, zones: string][] = [
  ['BST', 'Europe/London'],
  ['IST', 'Asia/Kolkata, Europe/Dublin or Asia/Jerusalem'],
  ['CEST CEDT', 'Europe/Paris'],
  ['EEST', 'Europe/Athens'],
  ['ET EST EDT', 'America/New_York, or America/Panama for no summer time'],
  ['CT CST CDT', 'America/Chicago or Asia/Shanghai'],
  ['MT MST MDT', 'America/Denver, or America/Phoenix for no summer time'],
  ['PT PDT', 'America/Los_Angeles'],
  ['AST ADT', 'America/Halifax, America/Puerto_Rico or Asia/Riyadh'],
  ['NST NDT', 'America/St_Johns'],
  ['ART', 'America/Argentina/Buenos_Aires'],
  ['ECT', 'America/Guayaquil or Europe/Paris'],
  ['SST SGT', 'Asia/Singapore or Pacific/Pago_Pago'],
  ['ACT AEST AEDT', 'Australia/Sydney'],
  ['NZST NZDT', 'Pacific/Auckland'],
];

/** What to write in place of an abbreviation that Node refuses, or may take for another place's time. */
export function zonesMeantBy(timezone: string): string | undefined {
  return MEANT.find(([abbreviations]) => abbreviations.split(' ').includes(timezone.toUpperCase()))?.[1];
}
