import type { Description } from '../../views/describe/index.ts';
import { AgentActions, ResetSession } from '../actions/agent.tsx';
import { href } from '../client/route.ts';
import { useDescription } from '../client/views.ts';
import { duration, words } from '../format.ts';
import { Badge } from '../parts/badge.tsx';
import { Columns, Empty, Facts, Loaded, Page, Panel } from '../parts/layout.tsx';
import { Spending } from '../parts/meter.tsx';
import { IssueTable, RunTable } from '../parts/records.tsx';
import { GitOwned, Ref, Sentence } from '../parts/text.tsx';
import { When } from '../parts/time.tsx';

type Agent = Description<'agent'>;

const MAX_ROWS = 20;

export function AgentPage({ name }: { name: string }) {
  return (
    <Loaded view={useDescription('agent', name)}>
      {(agent) => (
        <Page
          title={agent.name}
          under={['agents', 'Agents']}
          meta={<Badge status={agent.status} />}
          actions={<AgentActions agent={agent} />}
        >
          <Columns
            side={
              <>
                <Details agent={agent} />
                <Sessions agent={agent} />
              </>
            }
          >
            {agent.hold && (
              <section class="callout warn">
                <h2>
                  <Sentence text={agent.hold.why} />
                </h2>
                <p class="soft">To let it run: {agent.hold.next}</p>
              </section>
            )}
            <Panel
              title="Open issues"
              total={agent.openIssues.length}
              aside={<a href={href('issues', null, { view: 'list', agent: name })}>All issues</a>}
            >
              {agent.openIssues.length > 0 ? (
                <IssueTable issues={agent.openIssues.slice(0, MAX_ROWS)} without={['Assignee', 'Name']} />
              ) : (
                <Empty title="Nothing is assigned">
                  Set <code>assigneeAgent: {name}</code> in an Issue.
                </Empty>
              )}
            </Panel>
            {agent.queuedWakes.length > 0 && <Wakes wakes={agent.queuedWakes} />}
            <Panel title="Runs" aside={<a href={href('runs', null, { agent: name })}>All runs</a>}>
              {agent.runs.length > 0 ? (
                <RunTable
                  runs={agent.runs.toReversed()}
                  without={['Agent', 'Woken by', 'Liveness', 'Took']}
                />
              ) : (
                <Empty title="It has not run yet">Assign it an issue, or wake it.</Empty>
              )}
            </Panel>
          </Columns>
        </Page>
      )}
    </Loaded>
  );
}

function Details({ agent }: { agent: Agent }) {
  return (
    <Panel title="Details">
      <Facts
        of={{
          'Next wake': agent.nextTimerAt ? <When at={agent.nextTimerAt} /> : 'No timer is due',
          'This month': <Spending spentUsd={agent.spentUsd} limitUsd={agent.budgetUsd} />,
          'Live runs': `${agent.liveRuns} of ${agent.maxConcurrentRuns}`,
          Adapter: agent.adapter,
          Completion: agent.completion,
          Timeout: duration(agent.timeoutSec * 1000),
        }}
      />
      <GitOwned file={agent.file} />
    </Panel>
  );
}

function Wakes({ wakes }: { wakes: Agent['queuedWakes'] }) {
  return (
    <Panel title="Queued wakes" total={wakes.length}>
      <ul class="rows">
        {wakes.slice(0, MAX_ROWS).map(({ id, issue, reason, detail, notBefore, createdAt }) => (
          <li key={id} data-row>
            <div>
              {issue ? <Ref to="issues" name={issue} /> : words(reason)}
              <p class="faint">{detail}</p>
            </div>
            <When at={notBefore && notBefore > createdAt ? notBefore : createdAt} />
          </li>
        ))}
      </ul>
    </Panel>
  );
}

function Sessions({ agent: { name, sessions } }: { agent: Agent }) {
  return (
    <Panel title="Sessions" aside={sessions.length > 1 && <ResetSession agent={name} />}>
      {sessions.length === 0 && (
        <Empty title="No sessions">A model agent keeps one conversation for each task.</Empty>
      )}
      <ul class="rows">
        {sessions.toReversed().map(({ taskKey, adapterType, sessionId, updatedAt }) => (
          <li key={`${adapterType} ${taskKey}`}>
            <div>
              {taskKey} <When at={updatedAt} />
              <code class="faint clamp">{sessionId}</code>
            </div>
            <ResetSession agent={name} taskKey={taskKey} />
          </li>
        ))}
      </ul>
    </Panel>
  );
}
