import type { Description } from '../../views/describe/index.ts';
import { ResolveCall } from '../actions/ledger.tsx';
import { useDescription } from '../client/views.ts';
import { indentedJson, words } from '../format.ts';
import { Badge } from '../parts/badge.tsx';
import { Columns, Facts, Loaded, Page, Panel } from '../parts/layout.tsx';
import { Table } from '../parts/table.tsx';
import { Ref } from '../parts/text.tsx';
import { When } from '../parts/time.tsx';

type Call = Description<'call'>;

export function CallPage({ id }: { id: string }) {
  return (
    <Loaded view={useDescription('call', id)}>
      {(call) => (
        <Page
          title={call.tool}
          under={['calls', 'Ledger']}
          meta={
            <>
              <Badge status={call.status} />
              <code>{call.id}</code>
            </>
          }
        >
          <Columns side={<Details call={call} />}>
            {call.next && (
              <section class="callout outlook bad">
                <div>
                  <h2>Its outcome is unknown</h2>
                  <p>The effect may or may not have happened. Its job waits until you say which.</p>
                </div>
                <ResolveCall call={call.id} />
              </section>
            )}
            <Payload title="Arguments" payload={call.args} />
            {call.response?.text && <Payload title="Response" payload={call.response} />}
            {call.attempts.length > 0 && <Attempts attempts={call.attempts} />}
          </Columns>
        </Page>
      )}
    </Loaded>
  );
}

function Payload({ title, payload: { text, file } }: { title: string; payload: Call['args'] }) {
  return (
    <Panel title={title}>
      <pre class="padded">{indentedJson(text)}</pre>
      {file && (
        <p class="padded faint">
          The rest is in the state folder, in <code>{file}</code>
        </p>
      )}
    </Panel>
  );
}

function Attempts({ attempts }: { attempts: Call['attempts'] }) {
  return (
    <Panel title="Attempts">
      <Table
        rows={attempts}
        keyOf={({ number }) => number}
        columns={[
          { title: 'No.', cell: ({ number }) => number },
          { title: 'Status', cell: ({ status }) => <Badge status={status} /> },
          { title: 'Error', is: 'wide', cell: ({ error }) => error },
          { title: 'Run', is: 'minor', cell: ({ runId }) => runId && <Ref to="runs" name={runId} /> },
          {
            title: 'Started',
            is: 'minor figure',
            cell: ({ startedAt }) => startedAt && <When at={startedAt} />,
          },
        ]}
      />
    </Panel>
  );
}

function Details({ call }: { call: Call }) {
  return (
    <Panel title="Details">
      <Facts
        of={{
          Issue: call.issue && <Ref to="issues" name={call.issue} />,
          Run: call.runId && <Ref to="runs" name={call.runId} />,
          Step: call.step,
          Effect: words(call.sideEffect),
          Key: <code>{call.idempotencyKey}</code>,
          "Provider's id": call.correlationId && <code>{call.correlationId}</code>,
          Approval: call.approvalId,
          Replays: call.replays,
          'Resolved by': call.resolvedBy,
          'Next attempt': call.retryAt && <When at={call.retryAt} />,
          Made: <When at={call.createdAt} />,
        }}
      />
    </Panel>
  );
}
