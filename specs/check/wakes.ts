import { quoted } from '../parse/problem.ts';
import type { Resource } from '../resource.ts';
import type { Finding } from './finding.ts';
import type { NameIndex } from './names.ts';

/** Warns of work for an agent that nothing can wake. `resources` have the Fleet's defaults in them. */
export function* checkWakes(resources: Resource[], index: NameIndex): Generator<Finding> {
  const asleep = new Set(resources.filter(isNeverWoken).map(({ name }) => name));
  for (const resource of asleep.size > 0 ? resources : []) {
    const work = assignment(resource);
    const declared = index.get(resource.kind)?.get(resource.name);
    if (!declared || !work?.agent || !asleep.has(work.agent)) continue;
    yield {
      in: declared,
      path: work.path,
      severity: 'warning',
      code: 'never-woken',
      message: `agent ${quoted(work.agent)} has no timer, and refuses assignment and on-demand wakes`,
      hint: 'set its heartbeat.wakeOnAssignment or heartbeat.intervalSec, or assign another agent',
    };
  }
}

function isNeverWoken(resource: Resource): boolean {
  if (resource.kind !== 'Agent') return false;
  const { enabled, intervalSec, wakeOnAssignment, wakeOnOnDemand } = resource.spec.heartbeat;
  return !wakeOnAssignment && !wakeOnOnDemand && !(enabled && intervalSec > 0);
}

function assignment({ kind, spec }: Resource) {
  if (kind === 'Routine')
    return { agent: spec.issue.assigneeAgent, path: ['spec', 'issue', 'assigneeAgent'] };
  if (kind !== 'Issue' || ['backlog', 'done', 'cancelled'].includes(spec.status)) return undefined;
  return { agent: spec.assigneeAgent, path: ['spec', 'assigneeAgent'] };
}
