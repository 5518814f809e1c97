import { ISSUE_STATUSES, PRIORITIES } from '../../../specs/issue-words.ts';
import type { IssueStatus } from '../../../specs/kinds/issue.ts';
import type { ItemOf } from '../../views/lists.ts';
import type { FleetStatus } from '../../views/status.ts';
import { useCell } from '../client/cell.ts';
import { href, route } from '../client/route.ts';
import { useList } from '../client/views.ts';
import { capitalised, count, words } from '../format.ts';
import { Badge, Dot } from '../parts/badge.tsx';
import { Empty, Loaded, Page } from '../parts/layout.tsx';
import { Listing } from '../parts/listing.tsx';
import { Assignee, IssueTable } from '../parts/records.tsx';
import { Ref } from '../parts/text.tsx';
import { Graph } from './graph.tsx';

const CARDS_IN_A_LANE = 30;

export function IssuesPage({ status }: { status: FleetStatus | undefined }) {
  const { view = 'board', issue } = useCell(route).query;
  const tabs = (
    <nav class="tabs" aria-label="View">
      {['board', 'list', 'graph'].map((each) => (
        <a key={each} href={href('issues', null, { view: each })} aria-current={each === view}>
          {capitalised(each)}
        </a>
      ))}
    </nav>
  );
  return (
    <Page title="Issues" actions={tabs}>
      {view === 'graph' && <Graph issue={issue} />}
      {view === 'list' && (
        <Listing kind="issues" statuses={ISSUE_STATUSES} empty={<NoIssues />}>
          {(issues) => <IssueTable issues={issues} />}
        </Listing>
      )}
      {view !== 'graph' && view !== 'list' && status && <Board fleet={status} />}
    </Page>
  );
}

function NoIssues() {
  return (
    <Empty title="No issues yet">
      Declare an Issue in your specs and commit it, or run <code>reeve issue create</code>.
    </Empty>
  );
}

function Board({ fleet }: { fleet: FleetStatus }) {
  const totals = fleet.counts.issues;
  if (Object.keys(totals).length === 0)
    return (
      <div class="panel">
        <NoIssues />
      </div>
    );
  return (
    <div class="board">
      {ISSUE_STATUSES.filter((status) => status !== 'cancelled' || totals.cancelled).map((status) => (
        <Lane key={status} status={status} total={totals[status] ?? 0} />
      ))}
    </div>
  );
}

function Lane({ status, total }: { status: IssueStatus; total: number }) {
  const view = useList('issues', { status, limit: CARDS_IN_A_LANE });
  return (
    <section class="lane" aria-label={words(status)}>
      <h2>
        <Badge status={status} /> <span class="faint">{count(total)}</span>
      </h2>
      <Loaded view={view}>
        {(issues) =>
          issues
            .filter(({ archivedAt }) => archivedAt === null)
            .reverse()
            .sort((a, b) => PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority))
            .map((issue) => <Card key={issue.name} issue={issue} />)
        }
      </Loaded>
      {view.before && (
        <a class="more" href={href('issues', null, { view: 'list', status })}>
          See all {count(total)}
        </a>
      )}
    </section>
  );
}

function Card({ issue }: { issue: ItemOf<'issues'> }) {
  const { name, title, priority, executionRunId, need } = issue;
  const isCause = need?.kind === 'issue' && need.name === name;
  return (
    <article class="card" data-row>
      <h3>
        <Ref to="issues" name={name}>
          {title}
        </Ref>
      </h3>
      <code class="faint clamp">{name}</code>
      <footer>
        <Assignee issue={issue} />
        {priority !== 'medium' && <span class={`priority ${priority}`}>{priority}</span>}
      </footer>
      {isCause && <span class="tag warn">Needs a person</span>}
      {need && !isCause && <span class="tag quiet">Held up by {need.name ?? 'the fleet'}</span>}
      {executionRunId && (
        <a class="tag busy" href={href('runs', executionRunId)}>
          <Dot status="running" /> {executionRunId}
        </a>
      )}
    </article>
  );
}
