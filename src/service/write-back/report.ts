import type { IssueStatus } from '../../../specs/kinds/issue.ts';
import type { Snapshot } from '../../../state/store.ts';
import { type Issue, isFinished, issues } from '../../../state/tables/issues.ts';
import { liveResources } from '../../../state/tables/resources.ts';
import { liveRoutines } from '../../../state/tables/routines.ts';

/** Names and states only. No text that a person or an agent wrote belongs here. */
export interface IssueReport {
  status: IssueStatus;
  /** It is unfinished, and a run may have acted on it. */
  started?: boolean | undefined;
  /** What git declared, unless `todo`, so that a later change in git still takes effect. */
  declared?: IssueStatus | undefined;
  /** It has left git. `status` is where it would resume. */
  removed?: boolean | undefined;
  /** Left out for `git`. */
  origin?: Issue['origin'] | undefined;
  agent?: string | undefined;
  user?: string | undefined;
  routine?: string | undefined;
  runSpec?: string | undefined;
  /** The blockers added at run time. */
  blockedBy?: string[] | undefined;
}

export interface Report {
  issues: Map<string, IssueReport>;
  /** Each Routine's last settled slot, as an ISO time. */
  routines: Map<string, { lastSlot: string }>;
}

export async function takeReport(db: Snapshot): Promise<Report> {
  const declared = new Map((await liveResources(db, 'Issue')).map(({ name, spec }) => [name, spec.status]));
  const blockers = new Map<string, string[]>();
  for (const { issue, blocker } of await db.all<{ issue: string; blocker: string }>(
    'SELECT issue, blocker FROM blockers WHERE declared = 0 ORDER BY blocker',
  )) {
    blockers.set(issue, [...(blockers.get(issue) ?? []), blocker]);
  }
  const all = await issues.select(db, '');
  const routines = await liveRoutines(db);
  return {
    issues: new Map(all.map((it) => [it.name, reportOf(it, declared.get(it.name), blockers.get(it.name))])),
    routines: new Map(routines.map((it) => [it.name, { lastSlot: new Date(it.lastSlotAt).toISOString() }])),
  };
}

function reportOf(issue: Issue, declared?: IssueStatus, blockedBy?: string[]): IssueReport {
  const { status } = issue.beforeRemoval ?? issue;
  const isOpen = !isFinished(status);
  const isFromGit = issue.origin === 'git';
  return {
    status,
    // One that was restored has no job now, and must still count as started.
    started: (isOpen && (issue.jobId !== null || issue.repeatRisk !== null)) || undefined,
    declared: declared === 'todo' ? undefined : declared,
    removed: issue.archivedAt !== null || undefined,
    origin: isFromGit ? undefined : issue.origin,
    agent: issue.assigneeAgent ?? undefined,
    user: issue.assigneeUser ?? undefined,
    routine: issue.routine ?? undefined,
    runSpec: isFromGit ? undefined : (issue.runSpec ?? undefined),
    blockedBy: isOpen ? blockedBy : undefined,
  };
}

/** One line for each name, sorted, so that equal reports are equal bytes and a diff shows what changed. */
export function renderReport({ issues, routines }: Report): string {
  return [
    '# Written by Reeve. Edits are overwritten.',
    'version: 1',
    ...section('issues', issues),
    ...section('routines', routines),
    '',
  ].join('\n');
}

function section(title: string, entries: Map<string, object>): string[] {
  const lines = [...entries]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, entry]) => {
      const fields = Object.entries(entry).filter(([, value]) => value !== undefined);
      return `  ${scalar(name)}: { ${fields.map(([key, value]) => `${key}: ${scalar(value)}`).join(', ')} }`;
    });
  return [lines.length > 0 ? `${title}:` : `${title}: {}`, ...lines];
}

/** JSON is YAML. The yaml package would hold up the loop for seconds on a long history. */
function scalar(value: unknown): string {
  const isPlain =
    typeof value === 'string' && /^(?!(true|false|null|yes|no|on|off|y|n)$)[a-z][\w.-]*$/i.test(value);
  return isPlain ? value : JSON.stringify(value);
}
