import { type CronExpression, CronExpressionParser } from 'cron-parser';
import { messageOf } from './errors.ts';

const SHORTHANDS: Record<string, string> = {
  '@yearly': '0 0 1 1 *',
  '@annually': '0 0 1 1 *',
  '@monthly': '0 0 1 * *',
  '@weekly': '0 0 * * 0',
  '@daily': '0 0 * * *',
  '@midnight': '0 0 * * *',
  '@hourly': '0 * * * *',
};

const UNITS = ['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek'] as const;
const [DAY, WEEKDAY] = [3, 5];
const DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** A range that ends on Sunday and does not begin there. */
const TO_SUNDAY = /\b([1-7]|mon|tue|wed|thu|fri|sat)-(?:sun|0)\b/gi;

export interface SlotWalk {
  /** The time of the next slot. */
  next(): number;
  /** Whether every hour of the day has slots. */
  isHourly: boolean;
}

/** Walks the slots after `from`, as crontab(5) has them. cron-parser does the calendar. */
export function slotsAfter(cron: string, timezone: string, from: number): SlotWalk {
  const written = (SHORTHANDS[cron] ?? cron).split(' ');
  const fields = written.length === 5 ? ['0', ...written] : written;
  const expression = CronExpressionParser.parse(fields.map(forParser).join(' '), {
    currentDate: from,
    tz: timezone,
  });
  const needsBoth = needsBothDays(fields, expression);
  const days: readonly unknown[] = expression.fields.dayOfMonth.values;
  const weekdays: readonly unknown[] = expression.fields.dayOfWeek.values;
  return {
    isHourly: expression.fields.hour.values.length === 24,
    next() {
      for (;;) {
        const slot = expression.next();
        if (!needsBoth || (days.includes(slot.getDate()) && weekdays.includes(slot.getDay())))
          return slot.getTime();
        slot.setEndOfDay();
        expression.reset(new Date(slot.getTime() - slot.getMilliseconds()));
      }
    },
  };
}

/** cron-parser refuses a range that ends on Sunday, and a list that names a value twice. */
function forParser(written: string, position: number): string {
  const field = position === WEEKDAY ? written.replace(TO_SUNDAY, '$1-7') : written;
  const items = field.split(',');
  const unit = UNITS[position];
  if (!unit || items.length === 1 || items.includes('') || field.includes('#')) return field;
  const values = items.flatMap((item): readonly (number | string)[] => {
    const alone = UNITS.map((each) => (each === unit ? item : '*')).join(' ');
    return CronExpressionParser.parse(alone, { currentDate: 0, tz: 'UTC' }).fields[unit].values;
  });
  return [...new Set(values.map((value) => (position === WEEKDAY && value === 7 ? 0 : value)))].join(',');
}

/**
 * Cron wants both day fields to match if either starts with a star, while cron-parser takes a stepped star
 * for a list and wants only one. That stands where no date might match both, so a walk always ends.
 */
function needsBothDays(fields: string[], expression: CronExpression): boolean {
  const dayFields = fields.filter((_, position) => position === DAY || position === WEEKDAY);
  if (dayFields.some((field) => /[l#]/i.test(field))) return false;
  const { dayOfMonth, month } = expression.fields;
  const isInCalendar = month.values.some(
    (each) => Number(dayOfMonth.values[0]) <= Number(DAYS_IN_MONTH[each - 1]),
  );
  return isInCalendar && dayFields.some((field) => field.startsWith('*'));
}

/** cron-parser pads a short expression into "every minute" and draws H at random, so both are refused. */
export function whyNotCron(cron: string): string | undefined {
  const { length } = cron.split(' ').filter(Boolean);
  if (cron.startsWith('@'))
    return cron in SHORTHANDS ? undefined : `the shorthands are ${Object.keys(SHORTHANDS).join(', ')}`;
  if (length === 7) return 'it has 7 fields, and there is none for a year';
  if (length !== 5 && length !== 6) return `it needs 5 fields and has ${length}`;
  if (/(?<![a-z])h(?![a-z])/i.test(cron)) return 'H stands for a random value; write a number';
  try {
    slotsAfter(cron, 'UTC', 0).next();
    return undefined;
  } catch (error) {
    const said = messageOf(error);
    if (/loop limit|explicit day of month/.test(said)) return 'no date matches it';
    if (/> max/.test(said)) return 'a range runs backwards; write it as two, such as 22-23,0-2';
    return length === 6 ? `${said} (of six fields, the first is seconds and none is a year)` : said;
  }
}
