import { basename, dirname, resolve } from 'node:path';
import type { Conversion } from './conversion.ts';
import type { Draft } from './draft.ts';
import type { Fields } from './fields.ts';
import { switchIn } from './limits.ts';
import { readMarkdown } from './read.ts';

const OVERLAP = new Map<unknown, string>([
  ['coalesce_if_active', 'coalesce'],
  ['skip_if_active', 'skip'],
  ['always_enqueue', 'allow'],
]);

const CATCH_UP = new Map<unknown, string>([
  ['skip_missed', 'none'],
  ['enqueue_missed_with_cap', 'all'],
]);

/** A task becomes a Routine for each of its schedules, or else an Issue. `agents` maps slugs to names. */
export function convertTask(
  file: string,
  extension: Fields,
  agents: Map<string, string>,
  into: Conversion,
): void {
  const { fields, body } = readMarkdown(file);
  const folder = basename(dirname(resolve(file)));
  const slug = fields.text('slug') ?? folder;
  const entryIn = (section: Fields) => section.child(section.peek(folder) ? folder : slug);
  const [settings, routine] = [entryIn(extension.child('tasks')), entryIn(extension.child('routines'))];
  for (const key of ['schema', 'kind']) fields.take(key);

  const assignee = fields.text('assignee');
  const assigneeAgent = assignee && agents.get(assignee.toLowerCase());
  if (assignee && !assigneeAgent) into.note(file, `it is unassigned: the package has no agent "${assignee}"`);
  const description = [fields.text('description'), body].filter(Boolean).join('\n\n');
  const issue = {
    title: fields.text('name') || fields.text('title') || folder,
    ...(assigneeAgent && { assigneeAgent }),
    ...(description && { description }),
  };
  const ranked = [settings, routine].find((each) => each.peek('priority')) ?? fields;
  const priority = ranked.take('priority');
  const isRecurring =
    switchIn(fields.take('recurring')) || fields.peek('schedule') || routine.keys().length > 0;

  const schedules = [...routine.items('triggers'), fields.child('schedule')].flatMap((trigger) => {
    const cron = trigger.text('cronExpression') ?? trigger.text('cron');
    return cron ? [{ trigger, cron }] : [];
  });
  const policies = schedules.length > 0 ? takePolicies(routine) : {};
  const routines = schedules.flatMap(({ trigger, cron }) => {
    const draft = into.add('Routine', folder, file, { cron: '@daily', ...policies, issue });
    trigger.take('kind');
    // A schedule that would fire at another time than was meant is no schedule.
    const timezone = trigger.text('timezone') ?? 'UTC';
    if (
      !draft.set('cron', cron, trigger, 'cronExpression') ||
      !draft.set('timezone', timezone, trigger, 'timezone')
    ) {
      into.drafts.pop();
      return [];
    }
    if (!switchIn(trigger.take('enabled') ?? true)) draft.spec.paused = true;
    draft.set('issue.priority', priority, ranked, 'priority');
    return [draft];
  });

  if (routines.length === 0) {
    const draft = into.add('Issue', folder, file, isRecurring ? { ...issue, status: 'backlog' } : issue);
    draft.set('priority', priority, ranked, 'priority');
    if (isRecurring)
      into.note(file, 'it recurs with no usable cron schedule, so it is an Issue in the backlog');
    else carryStatus(draft, settings.peek('status') ? settings : fields);
  }
  into.noteLeftOver(fields);
}

function takePolicies(routine: Fields): object {
  const take = (key: string, meanings: Map<unknown, string>) =>
    meanings.has(routine.peek(key)) ? meanings.get(routine.take(key)) : undefined;
  const paused = (routine.text('status') ?? 'active') !== 'active';
  const [overlap, catchUp] = [take('concurrencyPolicy', OVERLAP), take('catchUpPolicy', CATCH_UP)];
  return { ...(overlap && { overlap }), ...(catchUp && { catchUp }), ...(paused && { paused }) };
}

/** A status that cannot be carried over must not turn into `todo`, which would start work. */
function carryStatus(issue: Draft, from: Fields): void {
  const status = from.take('status');
  if (status !== undefined && !issue.set('status', status, from, 'status'))
    issue.set('status', 'backlog', from, 'status');
}
