import { Empty, Page } from '../parts/layout.tsx';
import { Listing } from '../parts/listing.tsx';
import { CallTable, EventList, RunTable } from '../parts/records.tsx';

export function RunsPage() {
  return (
    <Page title="Runs">
      <Listing
        kind="runs"
        statuses={['queued', 'running', 'succeeded', 'failed', 'timed_out', 'cancelled']}
        empty={<Empty title="No runs yet">Assign an issue to an agent, or wake one from its page.</Empty>}
      >
        {(runs) => <RunTable runs={runs} />}
      </Listing>
    </Page>
  );
}

export function LedgerPage() {
  return (
    <Page title="Ledger">
      <Listing
        kind="calls"
        statuses={['prepared', 'running', 'succeeded', 'failed', 'cancelled', 'unknown']}
        empty={
          <Empty title="No calls yet">
            Each call that an agent makes to a Tool is recorded here, with its receipt.
          </Empty>
        }
      >
        {(calls) => <CallTable calls={calls} />}
      </Listing>
    </Page>
  );
}

export function ActivityPage() {
  return (
    <Page title="Activity">
      <Listing
        kind="events"
        empty={
          <Empty title="Nothing has happened yet">
            Every change to the fleet is listed here as it happens.
          </Empty>
        }
      >
        {(events) => <EventList events={events} linksIssues />}
      </Listing>
    </Page>
  );
}
