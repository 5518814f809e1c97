/** How each kind of record is shown in a list, on whichever page. */
import type { ItemOf } from '../../views/lists.ts';
import { dollars, shortRevision, words } from '../format.ts';
import { Badge, Dot } from './badge.tsx';
import { Table } from './table.tsx';
import { Ref, Sentence } from './text.tsx';
import { Elapsed, When } from './time.tsx';

type Run = ItemOf<'runs'>;
type Issue = ItemOf<'issues'>;

export function stopReason({ error, errorCode, exitCode }: Run): string | null {
  return error ?? (errorCode && words(errorCode)) ?? (exitCode === null ? null : `exit code ${exitCode}`);
}

export function RunTable({ runs, without }: { runs: Run[]; without?: string[] }) {
  return (
    <Table
      rows={runs}
      keyOf={(run) => run.id}
      without={without}
      columns={[
        { title: 'Run', cell: (run) => <Ref to="runs" name={run.id} /> },
        { title: 'Status', cell: (run) => <Badge status={run.status} /> },
        { title: 'Agent', cell: (run) => <Ref to="agents" name={run.agent} /> },
        // A phone has room for one of the two, and only the agent is always there.
        {
          title: 'Issue',
          ...(!without?.includes('Agent') && { is: 'minor' }),
          cell: (run) => run.issue && <Ref to="issues" name={run.issue} />,
        },
        { title: 'Woken by', is: 'minor', cell: (run) => words(run.reason) },
        { title: 'Liveness', is: 'minor', cell: (run) => run.liveness && words(run.liveness) },
        {
          title: 'Stop reason',
          is: 'minor wide',
          cell: (run) => stopReason(run) && <span class="clamp soft">{stopReason(run)}</span>,
        },
        {
          title: 'Cost',
          is: 'minor figure',
          cell: ({ usage }) => (usage.costUsd === null ? null : dollars(usage.costUsd)),
        },
        { title: 'Took', is: 'minor figure', cell: (run) => run.startedAt && <Elapsed {...run} /> },
        { title: 'Started', is: 'minor figure', cell: (run) => run.startedAt && <When at={run.startedAt} /> },
      ]}
    />
  );
}

export function Assignee({ issue }: { issue: Issue }) {
  if (issue.assigneeAgent) return <Ref to="agents" name={issue.assigneeAgent} />;
  return issue.assigneeUser ? (
    <span>{issue.assigneeUser} (person)</span>
  ) : (
    <span class="faint">Unassigned</span>
  );
}

export function IssueTable({ issues, without }: { issues: Issue[]; without?: string[] }) {
  return (
    <Table
      rows={issues}
      keyOf={(issue) => issue.name}
      without={without}
      columns={[
        {
          title: 'Issue',
          is: 'wide',
          cell: ({ name, title }) => (
            <Ref to="issues" name={name}>
              {title}
            </Ref>
          ),
        },
        { title: 'Name', is: 'minor', cell: (issue) => <code class="soft">{issue.name}</code> },
        { title: 'Status', cell: (issue) => <Badge status={issue.status} /> },
        { title: 'Priority', is: 'minor', cell: (issue) => issue.priority },
        { title: 'Assignee', is: 'minor', cell: (issue) => <Assignee issue={issue} /> },
        { title: 'Updated', is: 'minor figure', cell: (issue) => <When at={issue.updatedAt} /> },
      ]}
    />
  );
}

export function CallTable({ calls, without }: { calls: ItemOf<'calls'>[]; without?: string[] }) {
  return (
    <Table
      rows={calls}
      keyOf={(call) => call.id}
      without={without}
      columns={[
        { title: 'Call', cell: (call) => <Ref to="calls" name={call.id} /> },
        { title: 'Tool', cell: (call) => call.tool },
        { title: 'Status', cell: (call) => <Badge status={call.status} /> },
        { title: 'Effect', is: 'minor', cell: (call) => words(call.sideEffect) },
        {
          title: 'Arguments',
          is: 'minor wide',
          cell: (call) => <code class="clamp soft">{call.argsPreview}</code>,
        },
        { title: 'Run', is: 'minor', cell: (call) => call.runId && <Ref to="runs" name={call.runId} /> },
        { title: 'Attempts', is: 'minor figure', cell: (call) => call.attempt },
        { title: 'Made', is: 'minor figure', cell: (call) => <When at={call.createdAt} /> },
      ]}
    />
  );
}

export function EventList({ events, linksIssues }: { events: ItemOf<'events'>[]; linksIssues?: boolean }) {
  return (
    <ol class="events">
      {events.map(({ seq, at, type, message, issue }) => (
        <li key={seq} data-row>
          <Dot status={type.split('.')[1] ?? ''} />
          <code class="type">{type}</code>
          <span class="clamp-2" title={message}>
            <Sentence text={shortRevision(message)} />
          </span>
          {linksIssues && <Ref to="issues" name={issue} />}
          <When at={at} />
        </li>
      ))}
    </ol>
  );
}
