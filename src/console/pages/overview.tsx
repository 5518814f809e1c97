import type { ComponentChildren } from 'preact';
import type { FleetStatus } from '../../views/status.ts';
import { href } from '../client/route.ts';
import { useList, type View } from '../client/views.ts';
import { count, dollars, plural, words } from '../format.ts';
import { Badge, Dot } from '../parts/badge.tsx';
import { Columns, Empty, Facts, Loaded, Page, Panel } from '../parts/layout.tsx';
import { EventList } from '../parts/records.tsx';
import { Ref, Revision } from '../parts/text.tsx';
import { Elapsed, When } from '../parts/time.tsx';
import { Costs } from './costs.tsx';
import { Needs } from './needs.tsx';

export function OverviewPage({ status }: { status: View<FleetStatus> }) {
  return (
    <Page title="Overview">
      <Loaded view={status}>
        {(fleet) => (
          <div class="stack">
            <Figures fleet={fleet} />
            <Columns
              side={
                <>
                  <LiveRuns runs={fleet.liveRuns} />
                  <Revisions fleet={fleet} />
                  <Activity />
                </>
              }
            >
              <Needs fleet={fleet} />
              <Costs />
            </Columns>
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function Figures({ fleet: { counts, spentUsd, budgets } }: { fleet: FleetStatus }) {
  const sum = (tally: Record<string, number>) => Object.values(tally).reduce((a, b) => a + b, 0);
  const { done = 0, cancelled = 0, blocked = 0 } = counts.issues;
  const { paused = 0, held = 0, over_budget: overBudget = 0 } = counts.agents;
  return (
    <div class="figures">
      <Figure to="runs" label="Live runs" value={count(counts.liveRuns)}>
        {plural(counts.queuedWakes, 'wake')} queued
      </Figure>
      <Figure to="issues" label="Open issues" value={count(sum(counts.issues) - done - cancelled)}>
        {count(blocked)} blocked, {count(done)} done
      </Figure>
      <Figure to="agents" label="Agents" value={count(sum(counts.agents))}>
        {paused + held + overBudget} paused, held or over budget
      </Figure>
      <Figure to="agents" label="Spent this month" value={dollars(spentUsd)}>
        {plural(budgets.length, 'budget')} low or spent
      </Figure>
    </div>
  );
}

interface FigureProps {
  to: string;
  label: string;
  value: string;
  children: ComponentChildren;
}

function Figure({ to, label, value, children }: FigureProps) {
  return (
    <a href={href(to)}>
      <span class="soft">{label}</span>
      <strong>{value}</strong>
      <span class="faint">{children}</span>
    </a>
  );
}

function LiveRuns({ runs }: { runs: FleetStatus['liveRuns'] }) {
  return (
    <Panel title="Live runs" total={runs.length} aside={<a href={href('runs')}>All runs</a>}>
      {runs.length === 0 && (
        <Empty title="Nothing is running">A run starts when an agent has an issue, or is woken.</Empty>
      )}
      <ul class="rows">
        {runs.map((run) => (
          <li key={run.id} data-row>
            <Dot status={run.status} />
            <div>
              <Ref to="runs" name={run.id}>
                {run.issue ?? words(run.reason)}
              </Ref>
              <p class="faint">
                {run.agent} · {run.id}
              </p>
            </div>
            <span class="soft">{run.startedAt ? <Elapsed {...run} /> : run.status}</span>
          </li>
        ))}
      </ul>
    </Panel>
  );
}

function Revisions({ fleet: { revision, lastPassAt } }: { fleet: FleetStatus }) {
  const { branch, applied, appliedAt, attempted, attemptedAt, problem } = revision;
  const dated = (id: string | null, at: string | null) =>
    id && (
      <span class="meta">
        <Revision id={id} />
        {at && <When at={at} />}
      </span>
    );
  return (
    <Panel title="Revision" aside={(problem || applied) && <Badge status={problem?.kind ?? 'applied'} />}>
      {applied || attempted ? (
        <Facts
          of={{
            Applied: dated(applied, appliedAt) ?? 'None yet',
            Attempted: dated(attempted, attemptedAt),
            Branch: branch,
            'Last pass': lastPassAt ? <When at={lastPassAt} /> : 'None is recorded',
          }}
        />
      ) : (
        <Empty title="No revision yet">
          Commit some specs, then run <code>reeve reconcile</code>.
        </Empty>
      )}
    </Panel>
  );
}

function Activity() {
  return (
    <Panel title="Activity" aside={<a href={href('events')}>All activity</a>}>
      <Loaded view={useList('events', { limit: 8 })}>
        {(events) =>
          events.length > 0 ? (
            <EventList events={events.toReversed()} />
          ) : (
            <Empty title="Nothing has happened yet" />
          )
        }
      </Loaded>
    </Panel>
  );
}
