import fc from 'fast-check';
import { expect, it } from 'vitest';
import { dueSlots } from '../../reconciler/rules/slots.ts';
import { slotsAfter } from '../../specs/cron.ts';
import { reviewSpecs } from '../../specs/review.ts';
import { doc, treeOf } from './tree.ts';

const NEW_YEAR = Date.parse('2026-01-01T00:00:00Z');
const DAY = 86_400_000;

function firstSlots(cron, count, timezone = 'UTC', from = NEW_YEAR) {
  const walk = slotsAfter(cron, timezone, from);
  return Array.from({ length: count }, () => walk.next());
}

const shown = (slots) => slots.map((slot) => new Date(slot).toISOString().slice(5, 13)).join(' ');

it.each([
  ['@midnight', '01-02T00 01-03T00 01-04T00'],
  ['0 9 * * sat-sun', '01-03T09 01-04T09 01-10T09'],
  ['0 9 * * 6-0', '01-03T09 01-04T09 01-10T09'],
  ['0 9 * * SUN-SUN', '01-04T09 01-11T09 01-18T09'],
  ['0 0 * * 0,7', '01-04T00 01-11T00 01-18T00'],
  ['0 9-10,10,9 * * *', '01-01T09 01-01T10 01-02T09'],
  ['0 9 31,L * *', '01-31T09 02-28T09 03-31T09'],
  ['0 9 */2 * mon', '01-05T09 01-19T09 02-09T09'],
  ['0 9 1-7 * */7', '01-04T09 02-01T09 03-01T09'],
  ['0 9 1-31/2 * fri', '01-01T09 01-02T09 01-03T09'],
  ['0 9 * * mon#2', '01-12T09 02-09T09 03-09T09'],
  ['* * * */31 * mon', '06-01T00 06-01T00 06-01T00'],
  ['0 0 30 2 */7', '02-01T00 02-08T00 02-15T00'],
])('fires %s at %s', (cron, expected) => {
  expect(shown(firstSlots(cron, 3))).toBe(expected);
});

it('finds the days that crontab(5) describes', () => {
  const field = (min, max) => {
    const value = fc.integer({ min, max });
    const range = fc.tuple(value, value).map((ends) => ends.sort((a, b) => a - b));
    const item = fc.oneof(
      fc.integer({ min: 1, max: 4 }).map((step) => [`*/${step}`, min, max, step]),
      value.map((one) => [`${one}`, one, one, 1]),
      range.map(([from, to]) => [`${from}-${to}`, from, to, 1]),
    );
    return fc.oneof(fc.constant([['*', min, max, 1]]), fc.array(item, { minLength: 1, maxLength: 3 }));
  };
  const has = (items, n) =>
    items.some(([, from, to, step]) => n >= from && n <= to && (n - from) % step === 0);
  const agrees = (days, weekdays) => {
    const [day, weekday] = [days, weekdays].map((items) => items.map(([text]) => text).join(','));
    const expected = Array.from({ length: 60 }, (_, n) => new Date(NEW_YEAR + (n + 1) * DAY)).filter(
      (date) => {
        const onDay = has(days, date.getUTCDate());
        const onWeekday = has(weekdays, date.getUTCDay()) || has(weekdays, date.getUTCDay() || 7);
        return day[0] === '*' || weekday[0] === '*' ? onDay && onWeekday : onDay || onWeekday;
      },
    );
    const cron = `0 0 ${day} * ${weekday}`;
    expect(firstSlots(cron, expected.length)).toEqual(expected.map(Number));
  };
  fc.assert(fc.property(field(1, 31), field(0, 7), agrees), { seed: 5, numRuns: 60 });
});

it('judges both days in the zone, and keeps the slot of a midnight that the clocks skip', () => {
  const from = Date.parse('2026-09-01T00:00:00Z');
  expect(shown(firstSlots('30 0 5-6 * */7', 1, 'America/Santiago', from))).toBe('09-06T04');
  expect(shown(firstSlots('0 1 */2 * mon', 1, 'Asia/Tokyo'))).toBe('01-04T16');
});

it('goes on, without repeating it, from a slot that fired when either day was enough', () => {
  const fired = Date.parse('2026-01-07T09:00:00Z');
  expect(dueSlots({ cron: '0 9 */2 * mon', timezone: 'UTC' }, fired, fired + 6 * DAY, 10)).toEqual({
    slots: [],
    nextSlotAt: Date.parse('2026-01-19T09:00:00Z'),
  });
});

async function told(cron, timezone = 'UTC') {
  const text = doc('Routine', 'r', `cron: "${cron}"`, `timezone: ${timezone}`, 'issue: { title: Look }');
  const { diagnostics } = await reviewSpecs(treeOf({ 'a.yaml': text }), async () => []);
  return diagnostics.map(({ line, severity, message, hint }) => `${line} ${severity}: ${message}; ${hint}`);
}

it.each([
  ['*/90 * * * *', 'UTC', /^5 warning.*"\*\/90".*one minute of every hour/],
  ['0 0-23/36 * * *', 'UTC', /^5 warning.*one hour of every day/],
  ['0 0 */45 * *', 'UTC', /^5 warning.*one day of every month/],
  ['0 0 * * */14', 'UTC', /^5 warning.*one weekday of every week/],
  ['0 9 * * ? *', 'UTC', /^5 warning.*first is seconds.*year/],
  ['0 9 ? * 2 *', 'UTC', /^5 warning.*first is seconds.*by name/],
  ['? 9 * * *', 'UTC', /^5 warning.*every minute/],
  ['0 0 9 ? * 2-6', 'UTC', /^5 warning.*Quartz.*MON-FRI/],
  ['0 9 ? * MON *', 'UTC', /^5 error.*none is a year/],
  ['0 0 9 * * ? 2027', 'UTC', /^5 error.*none for a year/],
  ['0 22-2 * * *', 'UTC', /^5 error.*write it as two/],
  ['0 0 30 2 *', 'UTC', /^5 error.*no date matches/],
  ['0 9 * * 1#2,3', 'UTC', /^5 error.*incompatible/],
  ['@daily', 'BST', /^6 warning.*Asia\/Dhaka.*Europe\/London/],
  ['@daily', 'est', /^6 warning.*America\/New_York/],
  ['@daily', 'CEST', /^6 error.*Europe\/Paris/],
])('says what is wrong with %s in %s', async (cron, timezone, expected) => {
  expect(await told(cron, timezone)).toEqual([expect.stringMatching(expected)]);
});

it('says nothing of a schedule that fires as it reads', async () => {
  const crons = ['*/60 */24 * */12 */7', '*/45 * * * *', '*/5 * * * * *', '0 9 ? * 1', '0 0 9 * * ?'];
  for (const cron of [...crons, '0 0 9 ? * MON#2', '0 0 9 ? * 1-5', '0 0 9 ? * 0,6'])
    expect(await told(cron), cron).toEqual([]);
  for (const zone of ['GMT', 'CET', 'JST', 'PST', 'EST5EDT', 'US/Eastern', 'Asia/Dhaka'])
    expect(await told('@daily', zone), zone).toEqual([]);
});
