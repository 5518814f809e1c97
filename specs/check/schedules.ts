import { type DataProblem, quoted } from '../parse/problem.ts';
import type { Resource } from '../resource.ts';
import { zonesMeantBy } from '../zone-abbreviations.ts';
import { type Finding, warningsOn } from './finding.ts';
import type { NameIndex } from './names.ts';

type Doubt = Pick<DataProblem, 'message' | 'hint' | 'fragment'>;

/** The six fields, each with how many values it has. */
const FIELDS = [
  { unit: 'second', size: 60, cycle: 'minute' },
  { unit: 'minute', size: 60, cycle: 'hour' },
  { unit: 'hour', size: 24, cycle: 'day' },
  { unit: 'day', size: 31, cycle: 'month' },
  { unit: 'month', size: 12, cycle: 'year' },
  { unit: 'weekday', size: 7, cycle: 'week' },
];

/** Warns of a schedule that is valid, and fires at other times than its author meant. */
export function checkSchedules(resources: Resource[], index: NameIndex): Finding[] {
  return resources.flatMap((routine) => {
    if (routine.kind !== 'Routine' || routine.spec.cron === undefined) return [];
    const { cron, timezone } = routine.spec;
    const doubts = { cron: doubtAboutCron(cron), timezone: doubtAboutZone(timezone) };
    const problems = Object.entries(doubts).flatMap(([field, doubt]): DataProblem[] =>
      doubt ? [{ ...doubt, code: 'misread-schedule', path: ['spec', field] }] : [],
    );
    return warningsOn(routine, index, problems);
  });
}

function doubtAboutZone(timeZone: string): Doubt | undefined {
  const meant = zonesMeantBy(timeZone);
  if (!meant) return undefined;
  const readAs = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  return {
    message: `${quoted(timeZone)} is an abbreviation, and is read as the time of ${readAs}`,
    hint: `name the place that you mean, such as ${meant}`,
  };
}

function doubtAboutCron(cron: string): Doubt | undefined {
  const written = cron.split(' ');
  const hasSeconds = written.length === 6;
  const fields = hasSeconds ? written : ['0', ...written];
  return (
    strayQuestionMark(fields, hasSeconds) ?? longStep(fields) ?? (hasSeconds ? quartzDay(fields) : undefined)
  );
}

/** It belongs in a day field. One place further left is where a schedule that ends in a year has it. */
function strayQuestionMark(fields: string[], hasSeconds: boolean): Doubt | undefined {
  const unit = FIELDS.find(
    ({ unit }, position) => !unit.endsWith('day') && fields[position]?.includes('?'),
  )?.unit;
  if (!unit) return undefined;
  if (!hasSeconds || (unit !== 'hour' && unit !== 'month'))
    return { message: `"?" is read as every ${unit}`, hint: 'write a number, or * if that is meant' };
  return {
    message: `of six fields the first is seconds, so "?" is read as every ${unit}, and the last as the weekday`,
    hint: 'if the last field is a year, as at AWS, leave it out, and write any weekday by name',
  };
}

function longStep(fields: string[]): Doubt | undefined {
  for (const [position, { unit, size, cycle }] of FIELDS.entries()) {
    const fragment = fields[position]?.split(',').find((item) => Number(item.split('/')[1]) > size);
    if (fragment === undefined) continue;
    return {
      fragment,
      message: `the step of ${quoted(fragment)} is past its field, which starts again each ${cycle}, so it matches one ${unit} of every ${cycle}`,
      hint: "list the times, in more than one Routine if need be, or use an agent's heartbeat.intervalSec",
    };
  }
  return undefined;
}

/** Quartz, whose form this is, counts from Sunday as 1. A 0, or the working week as 1-5, is cron's count. */
function quartzDay([, , , day, , weekday = '']: string[]): Doubt | undefined {
  const named = weekday.replace(/[#/]\d+/g, '');
  if (day !== '?' || !/\d/.test(named) || /\b0|^1-5$/.test(named)) return undefined;
  return {
    message: `the weekday ${quoted(weekday)} is counted from Monday as 1, and not from Sunday as in Quartz`,
    hint: 'write weekdays by name, such as MON-FRI',
  };
}
