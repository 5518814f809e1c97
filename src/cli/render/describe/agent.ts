import type { Description } from '../../../views/describe/index.ts';
import { paint } from '../../output.ts';
import { money, status, when } from '../cells.ts';
import { fields, inline, listSection, paragraphs } from '../layout.ts';
import { runsSection } from './run.ts';

export function renderAgent(agent: Description<'agent'>): string {
  return paragraphs(
    `${paint('bold', `Agent ${agent.name}`)}: ${inline(status(agent.status))}`,
    fields({
      Why: agent.hold?.why,
      'To let it run': agent.hold?.next,
      'Held since': when(agent.hold?.since ?? null),
      Adapter: agent.adapter,
      Completion: agent.completion,
      Timeout: `${agent.timeoutSec} s`,
      'Live runs': `${agent.liveRuns} of ${agent.maxConcurrentRuns}`,
      'Next timer': when(agent.nextTimerAt),
      Spent: `${money(agent.spentUsd)} this month`,
      Budget: money(agent.budgetUsd),
      File: agent.file,
    }),
    listSection('Open issues', 'issues', agent.openIssues, { assignee: null }),
    listSection('Queued wakes', 'wakes', agent.queuedWakes, { agent: null, status: null }),
    listSection('Recent sessions', 'sessions', agent.sessions, { agent: null }),
    runsSection(agent.runs, { agent: null }),
  );
}
