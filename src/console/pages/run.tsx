import type { Description } from '../../views/describe/index.ts';
import { CancelRun } from '../actions/run.tsx';
import { useDescription } from '../client/views.ts';
import { count, dollars, words } from '../format.ts';
import { Badge } from '../parts/badge.tsx';
import { Columns, Facts, Loaded, Page, Panel } from '../parts/layout.tsx';
import { Markdown } from '../parts/markdown.tsx';
import { stopReason } from '../parts/records.tsx';
import { Ref, Revision } from '../parts/text.tsx';
import { Elapsed, When } from '../parts/time.tsx';
import { Transcript } from './transcript.tsx';

type Run = Description<'run'>;

export function RunPage({ id }: { id: string }) {
  return (
    <Loaded view={useDescription('run', id)}>
      {(run) => (
        <Page
          title={run.id}
          under={['runs', 'Runs']}
          meta={
            <>
              <Badge status={run.status} />
              {!run.endedAt && run.stopRequest && <span>Being stopped</span>}
            </>
          }
          actions={!run.endedAt && !run.stopRequest && <CancelRun run={run.id} issue={run.issue} />}
        >
          <Columns
            side={
              <>
                <Details run={run} />
                {run.refusedHosts.length > 0 && <RefusedHosts refused={run.refusedHosts} />}
                <Usage usage={run.usage} />
              </>
            }
          >
            {run.error && (
              <section class={`callout ${run.status === 'cancelled' ? 'quiet' : 'bad'}`}>
                <h2>Why it stopped</h2>
                <p class="prose">{run.error}</p>
              </section>
            )}
            {run.summary && (
              <Panel title="Summary">
                <Markdown class="padded" text={run.summary} />
              </Panel>
            )}
            <Transcript run={run.id} />
          </Columns>
        </Page>
      )}
    </Loaded>
  );
}

function Details({ run }: { run: Run }) {
  return (
    <Panel title="Details">
      <Facts
        of={{
          Agent: <Ref to="agents" name={run.agent} />,
          Issue: run.issue && <Ref to="issues" name={run.issue} />,
          'Woken by': words(run.reason),
          Commit: run.revision && <Revision id={run.revision} />,
          Started: run.startedAt && <When at={run.startedAt} />,
          [run.endedAt ? 'Took' : 'Running for']: run.startedAt && <Elapsed {...run} />,
          Deadline: !run.endedAt && run.deadlineAt && <When at={run.deadlineAt} />,
          Liveness: run.liveness && words(run.liveness),
          'Stop reason': stopReason({ ...run, error: null }),
          Job: <code>{run.jobId}</code>,
          Session: run.sessionId && <code>{run.sessionId}</code>,
          Host: run.host,
        }}
      />
    </Panel>
  );
}

function RefusedHosts({ refused }: { refused: Run['refusedHosts'] }) {
  return (
    <Panel title="Refused hosts">
      <Facts
        of={{
          'Asked for': refused.map(({ host }) => host).join(', '),
          'To allow': `Add ${[...new Set(refused.map(({ allow }) => allow))].join(', ')} to isolation.network`,
        }}
      />
    </Panel>
  );
}

function Usage({ usage }: { usage: Run['usage'] }) {
  const shown = (amount: number | null, format = count) =>
    amount === null ? <span class="faint">Not reported</span> : <span class="figure">{format(amount)}</span>;
  return (
    <Panel title="Usage">
      <Facts
        of={{
          Cost: shown(usage.costUsd, dollars),
          'Input tokens': shown(usage.inputTokens),
          'Cached input': shown(usage.cachedInputTokens),
          'Output tokens': shown(usage.outputTokens),
        }}
      />
    </Panel>
  );
}
