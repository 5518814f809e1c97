const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;

/** A time of day that passed longer ago than this means tomorrow's. */
const JUST_PASSED_MS = HOUR_MS;

const UNIT_MS = { ms: 1, s: 1000, m: MINUTE_MS, h: HOUR_MS, d: DAY_MS, w: 7 * DAY_MS };
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

const LEAD = '\\b(?:try again|retry|resets?|regain access|available again|server requested)';
const PART = '(\\d+(?:\\.\\d+)?) ?(ms|milli|[smhdw])(?:sec|ec|in|our|r|ay|eek)?(?:ond|ute)?s?(?![a-z])';
const DELAY = new RegExp(`${LEAD}(?: in| after)? (?:about |~)?((?:${PART}(?:,? and |,? )?)+)`, 'i');
const UNDER_A_MINUTE = new RegExp(`${LEAD} in (?:less than )?a minute`, 'i');
const EPOCH = /(?:limit reached\||resets_at\\?": ?)(\d{10})\b/i;
const CLOCK = new RegExp(
  [
    `${LEAD}(?: at| on| after)? (?:(?<weekday>${WEEKDAYS.join('|')})[a-z]*,? )?`,
    `(?:(?<iso>\\d{4}-\\d\\d-\\d\\d)|(?<month>${MONTHS.join('|')})[a-z]*\\.? (?<day>\\d\\d?)(?:st|nd|rd|th)?(?:,? (?<year>\\d{4}))?)?`,
    '(?:T|,? |,? ?at )?(?<hour>\\d\\d?)(?=:\\d\\d| ?[ap]m\\b)(?::(?<minute>\\d\\d))?(?::(?<second>\\d\\d)(?:\\.\\d+)?)?',
    '(?: ?(?<half>[ap])m\\b)?(?: ?\\(?(?<zone>[a-z]+/[\\w/+-]+|(?:UTC|GMT|Z)\\b(?![+-])|[+-]\\d\\d:?\\d\\d))?',
  ].join(''),
  'i',
);

/**
 * When a provider's error says to try again, in epoch milliseconds. `saidAt` is when it was printed, and
 * `timeZone` is the `TZ` of the program that printed it. A time that has passed says nothing.
 */
export function statedTime(error: string, saidAt: number, timeZone?: string): number | undefined {
  const text = error.replace(/\s+/g, ' ');
  const epoch = EPOCH.exec(text)?.[1];
  const time = epoch ? Number(epoch) * 1000 : (clockTime(text, saidAt, timeZone) ?? saidAt + delayMs(text));
  return time > saidAt && time <= Number.MAX_SAFE_INTEGER ? Math.ceil(time) : undefined;
}

/** As in `1.5s`, `6m0s` and `5 days 22 hours 11 minutes`. Zero if none is stated. */
function delayMs(text: string): number {
  if (UNDER_A_MINUTE.test(text)) return MINUTE_MS;
  const parts = [...(DELAY.exec(text)?.[1] ?? '').toLowerCase().matchAll(new RegExp(PART, 'g'))];
  const units = parts.map(([, , unit]) => UNIT_MS[(unit === 'milli' ? 'ms' : unit) as keyof typeof UNIT_MS]);
  const total = parts.reduce((ms, [, amount], at) => ms + Number(amount) * (units[at] ?? 0), 0);
  return Math.min(...units) === MINUTE_MS ? endOfMinute(total) : total;
}

/** Programs drop the seconds, so a limit may last until the end of the minute that they name. */
const endOfMinute = (ms: number) => ms + MINUTE_MS;

/** As in `2:02 PM`, `Dec 29th, 2026 11:12 AM`, `Mon 3pm (Asia/Tokyo)` and `2027-01-01 at 00:00 UTC`. */
function clockTime(text: string, saidAt: number, timeZone: string | undefined): number | undefined {
  const said = CLOCK.exec(text)?.groups;
  if (!said) return undefined;
  const offsetAt = zoneOffsets(said.zone ?? timeZone);
  const hour = said.half ? (Number(said.hour) % 12) + (/p/i.test(said.half) ? 12 : 0) : Number(said.hour);
  const timeOfDay = hour * HOUR_MS + Number(said.minute ?? 0) * MINUTE_MS + Number(said.second ?? 0) * 1000;
  const time = daysMeant(said, new Date(saidAt + offsetAt(saidAt)))
    .map((day) => instantOf(day + timeOfDay, offsetAt))
    .find((each) => each > saidAt - (said.month ? DAY_MS : JUST_PASSED_MS));
  return time && (said.second ? time : endOfMinute(time));
}

/** The days that the words could mean, earliest first. They and `today` are local times, written as UTC. */
function daysMeant({ iso, year, month, day, weekday }: Record<string, string | undefined>, today: Date) {
  if (iso) return [Date.parse(iso)];
  const thisYear = today.getUTCFullYear();
  if (month) {
    const years = year ? [Number(year)] : [thisYear - 1, thisYear, thisYear + 1];
    return years.map((each) => Date.UTC(each, MONTHS.indexOf(month.toLowerCase()), Number(day)));
  }
  return Array.from({ length: 9 }, (_, n) =>
    Date.UTC(thisYear, today.getUTCMonth(), today.getUTCDate() + n - 1),
  ).filter((each) => !weekday || WEEKDAYS[new Date(each).getUTCDay()] === weekday.toLowerCase());
}

/** Of a local time that comes twice, as summer time ends, the later. */
function instantOf(local: number, offsetAt: (time: number) => number): number {
  if (Number.isNaN(local)) return local;
  const [before, after] = [local - offsetAt(local - DAY_MS), local - offsetAt(local + DAY_MS)];
  return after + offsetAt(after) === local ? after : before;
}

/** How far a zone is ahead of UTC at any time. One that is not known is taken to be this host's. */
function zoneOffsets(zone: string | undefined): (time: number) => number {
  if (zone === '' || zone?.toUpperCase() === 'Z') return () => 0;
  const fixed = offsetIn(zone, /^([+-])(\d\d):?(\d\d)$/);
  if (fixed !== undefined) return () => fixed;
  try {
    const timeZone = zone?.replace(/^:|^.*\/zoneinfo\//, '');
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    return (time) => offsetIn(format.format(time), /GMT([+-])(\d\d):(\d\d)/) ?? 0;
  } catch {
    // A POSIX rule, such as JST-9, counts westwards. Its summer time is left out, which only waits longer.
    const west = offsetIn(zone, /^(?:[a-z]{3,}|<.*?>)([+-]?)(\d\d?)(?::(\d\d))?/i);
    return west === undefined ? zoneOffsets(undefined) : () => -west;
  }
}

function offsetIn(text: string | undefined, pattern: RegExp): number | undefined {
  const [found, sign, hours, minutes = 0] = pattern.exec(text ?? '') ?? [];
  if (!found) return undefined;
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR_MS + Number(minutes) * MINUTE_MS);
}
