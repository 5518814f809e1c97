import type { Description } from '../../views/describe/index.ts';
import { Retry, RetryFresh } from '../actions/issue.tsx';
import { RemedyButtons } from '../actions/remedies.tsx';
import { CancelRun } from '../actions/run.tsx';
import { href } from '../client/route.ts';
import { useDescription } from '../client/views.ts';
import { capitalised } from '../format.ts';
import { Badge } from '../parts/badge.tsx';
import { Columns, Empty, Facts, Loaded, Page, Panel } from '../parts/layout.tsx';
import { Markdown } from '../parts/markdown.tsx';
import { Assignee, CallTable, EventList, RunTable } from '../parts/records.tsx';
import { Table } from '../parts/table.tsx';
import { GitOwned, Ref, Sentence } from '../parts/text.tsx';
import { Elapsed, When } from '../parts/time.tsx';
import { Artifacts } from './artifacts.tsx';
import { Changes } from './changes.tsx';
import { Comments } from './comments.tsx';

type Issue = Description<'issue'>;

export function IssuePage({ name }: { name: string }) {
  return (
    <Loaded view={useDescription('issue', name)}>
      {(issue) => (
        <Page
          title={issue.title}
          under={['issues', 'Issues']}
          meta={
            <>
              <Badge status={issue.status} />
              <code>{issue.name}</code>
            </>
          }
          actions={<Actions issue={issue} />}
        >
          <Columns side={<Surroundings issue={issue} />}>
            <Outlook issue={issue} />
            {issue.project && issue.jobId && <Changes issue={issue} />}
            {issue.description && (
              <Panel title="Description">
                <Markdown class="padded" text={issue.description} />
              </Panel>
            )}
            {issue.steps.length > 0 && <Steps steps={issue.steps} />}
            <Panel
              title="Runs"
              aside={issue.runs.length > 0 && <a href={href('runs', null, { issue: name })}>All runs</a>}
            >
              {issue.runs.length > 0 ? (
                <RunTable runs={issue.runs.toReversed()} without={['Issue', 'Agent', 'Woken by', 'Took']} />
              ) : (
                <Empty title="It has not run yet" />
              )}
            </Panel>
            {issue.calls.length > 0 && (
              <Panel title="Ledger" aside={<a href={href('calls', null, { issue: name })}>All calls</a>}>
                <CallTable calls={issue.calls.toReversed()} without={['Run', 'Attempts']} />
              </Panel>
            )}
            <Comments
              issue={name}
              wakes={issue.outlook.situation === 'finished' || issue.repeatRisk ? null : issue.assigneeAgent}
            />
          </Columns>
        </Page>
      )}
    </Loaded>
  );
}

function Actions({ issue: { name, executionRunId, archivedAt, jobId, remedy, outlook } }: { issue: Issue }) {
  if (executionRunId) return <CancelRun run={executionRunId} issue={name} />;
  if (archivedAt || outlook.situation === 'awaiting_approval') return null;
  const isFinished = outlook.situation === 'finished';
  const canRetry = (jobId || isFinished) && remedy?.type !== 'retry' && outlook.situation !== 'awaiting_call';
  return (
    <>
      {canRetry && <Retry issue={name} label={isFinished ? 'Reopen' : 'Retry'} />}
      {jobId && <RetryFresh issue={name} job={jobId} />}
    </>
  );
}

function Outlook({ issue: { outlook, remedy, nextAction } }: { issue: Issue }) {
  const { situation, why, next, needsPerson } = outlook;
  if (situation === 'finished') return null;
  const tone = situation === 'running' ? 'busy' : needsPerson ? 'warn' : 'quiet';
  return (
    <section class={`callout outlook ${remedy?.type === 'resolve' ? 'bad' : tone}`} aria-label="Outlook">
      <div>
        <h2>{needsPerson ? 'Needs a person' : situation === 'running' ? 'Running' : 'Why it waits'}</h2>
        <p class="prose">
          <Sentence text={why} />
        </p>
        {!remedy && situation !== 'running' && <p class="soft">Next: {next}</p>}
        {nextAction && <p class="soft">The agent's next action: {nextAction}</p>}
      </div>
      <div class="actions">{remedy && <RemedyButtons remedy={remedy} />}</div>
    </section>
  );
}

function Steps({ steps }: { steps: Issue['steps'] }) {
  return (
    <Panel title="Steps">
      <Table
        rows={steps}
        keyOf={(step) => step.id}
        columns={[
          { title: 'Step', cell: (step) => step.name },
          { title: 'Status', cell: (step) => <Badge status={step.status} /> },
          { title: 'Phase', is: 'minor', cell: (step) => step.phase },
          { title: 'Error', is: 'minor wide', cell: (step) => step.error },
          { title: 'Run', cell: (step) => step.runId && <Ref to="runs" name={step.runId} /> },
          {
            title: 'Took',
            is: 'minor figure',
            cell: (step) => (step.endedAt || step.status === 'running' ? <Elapsed {...step} /> : null),
          },
        ]}
      />
    </Panel>
  );
}

function Surroundings({ issue }: { issue: Issue }) {
  const { name, parent, origin, routine, file, events } = issue;
  return (
    <>
      <Panel title="Details">
        <Facts
          of={{
            Assignee: <Assignee issue={issue} />,
            Priority: capitalised(issue.priority),
            Parent: parent && <Ref to="issues" name={parent} />,
            RunSpec: issue.runSpec,
            Project: issue.project,
            Clone: issue.clone && <code>{issue.clone}</code>,
            Job: issue.jobId && <code>{issue.jobId}</code>,
            'Made by': origin !== 'git' && (routine ? `Routine ${routine}` : capitalised(origin)),
            Created: <When at={issue.createdAt} />,
            Removed: issue.archivedAt && <When at={issue.archivedAt} />,
          }}
        />
        {file && <GitOwned file={file} />}
      </Panel>
      <Related title="Blocked by" to={name} issues={issue.blockers} />
      <Related title="Children" to={name} issues={issue.children} />
      <Artifacts issue={name} />
      {events.length > 0 && (
        <Panel title="Activity" aside={<a href={href('events', null, { issue: name })}>All activity</a>}>
          <EventList events={events.toReversed()} />
        </Panel>
      )}
    </>
  );
}

function Related({ title, to, issues }: { title: string; to: string; issues: Issue['blockers'] }) {
  if (issues.length === 0) return null;
  return (
    <Panel
      title={title}
      total={issues.length}
      aside={<a href={href('issues', null, { view: 'graph', issue: to })}>Graph</a>}
    >
      <ul class="rows">
        {issues.map((issue) => (
          <li key={issue.name} data-row>
            <div>
              <Ref to="issues" name={issue.name}>
                {issue.title}
              </Ref>
            </div>
            <Badge status={issue.status} />
          </li>
        ))}
      </ul>
    </Panel>
  );
}
