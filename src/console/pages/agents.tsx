import type { AgentItem } from '../../views/agents.ts';
import { AgentActions } from '../actions/agent.tsx';
import { capitalised } from '../format.ts';
import { Badge } from '../parts/badge.tsx';
import { Empty, Page } from '../parts/layout.tsx';
import { Listing } from '../parts/listing.tsx';
import { Spending } from '../parts/meter.tsx';
import { Table } from '../parts/table.tsx';
import { Ref } from '../parts/text.tsx';
import { When } from '../parts/time.tsx';

function HoldInBrief({ hold: { cause, why, until, needsPerson } }: { hold: NonNullable<AgentItem['hold']> }) {
  return (
    <span title={why}>
      {capitalised(cause)},{' '}
      {until ? (
        <>
          ends <When at={until} />
        </>
      ) : needsPerson ? (
        'needs a person'
      ) : (
        'tried again soon'
      )}
    </span>
  );
}

export function AgentsPage() {
  const empty = (
    <Empty title="No agents yet">
      Run <code>reeve init</code> in your repository for a starter agent, and commit it.
    </Empty>
  );
  return (
    <Page title="Agents">
      <Listing kind="agents" empty={empty}>
        {(agents) => (
          <Table
            rows={agents.toSorted((a, b) => a.name.localeCompare(b.name))}
            keyOf={(agent) => agent.name}
            columns={[
              { title: 'Agent', cell: (agent) => <Ref to="agents" name={agent.name} /> },
              { title: 'Status', cell: (agent) => <Badge status={agent.status} /> },
              { title: 'Hold', is: 'minor', cell: ({ hold }) => hold?.since && <HoldInBrief hold={hold} /> },
              { title: 'Adapter', is: 'minor', cell: (agent) => agent.adapter },
              {
                title: 'Next wake',
                is: 'minor',
                cell: ({ nextTimerAt }) => nextTimerAt && <When at={nextTimerAt} />,
              },
              {
                title: 'This month',
                is: 'minor',
                cell: (agent) => <Spending spentUsd={agent.spentUsd} limitUsd={agent.budgetUsd} />,
              },
              { title: 'Declared in', is: 'minor', cell: (agent) => <code>{agent.file}</code> },
              {
                title: 'Actions',
                is: 'figure',
                cell: (agent) => (
                  <div class="actions">
                    <AgentActions agent={agent} />
                  </div>
                ),
              },
            ]}
          />
        )}
      </Listing>
    </Page>
  );
}
