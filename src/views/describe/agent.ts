import type { Snapshot } from '../../../state/store.ts';
import { getAgent } from '../../../state/tables/agents.ts';
import { openIssuesOf } from '../../../state/tables/issues.ts';
import { runs } from '../../../state/tables/runs.ts';
import { sessions } from '../../../state/tables/sessions.ts';
import { queuedWakesOf } from '../../../state/tables/wakes.ts';
import type { Places } from '../../system/places.ts';
import { type AgentItem, agentItems } from '../agents.ts';
import { issueRecords } from '../issues.ts';
import { runItem, sessionItem, wakeItem } from '../items.ts';
import { recent } from './recent.ts';

export async function describeAgent(db: Snapshot, name: string, places?: Places) {
  const agent = await getAgent(db, name);
  const [item] = await agentItems(db, [agent]);
  const { completion, maxConcurrentRuns, adapter } = agent.spec;
  return {
    ...(item as AgentItem),
    completion,
    maxConcurrentRuns,
    timeoutSec: adapter.timeoutSec,
    openIssues: await issueRecords(db, await openIssuesOf(db, name), places),
    queuedWakes: (await queuedWakesOf(db, name)).map(wakeItem),
    sessions: (await recent(db, sessions, 'agent = ?', name)).map(sessionItem),
    runs: (await recent(db, runs, 'agent = ?', name)).map(runItem),
  };
}
