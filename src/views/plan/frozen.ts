import { canonicalJson } from '../../../specs/canonical-json.ts';
import { scopingOf } from '../../../specs/scoping.ts';
import { splitToolName } from '../../../specs/tool-name.ts';
import type { Snapshot } from '../../../state/store.ts';
import { type Job, jobs } from '../../../state/tables/jobs.ts';
import { findResource } from '../../../state/tables/resources.ts';
import { countsAlike } from '../../tools/key-rules.ts';
import type { PlannedChange } from './changes.ts';

/** An unfinished job that a change does not reach. */
export interface Frozen {
  kind: 'RunSpec' | 'Tool';
  name: string;
  job: string;
  issue: string | null;
  message: string;
}

const UNFINISHED = `WHERE id IN (
  SELECT job_id FROM issues WHERE status NOT IN ('done', 'cancelled')
  UNION SELECT job_id FROM runs WHERE status IN ('queued', 'running')
  UNION SELECT job_id FROM wakes WHERE status = 'queued'
  UNION SELECT job_id FROM approvals WHERE status = 'pending') ORDER BY seq`;

export function unfinishedJobs(db: Snapshot): Promise<Job[]> {
  return jobs.select(db, UNFINISHED);
}

/** Ask once the changes are applied, so that a job which they end is not named. */
export async function frozenJobs(db: Snapshot, changes: PlannedChange[]): Promise<Frozen[]> {
  const frozen: Frozen[] = [];
  let unfinished: Job[] | undefined;
  for (const change of changes) {
    const { kind, name } = change;
    if ((kind !== 'RunSpec' && kind !== 'Tool') || change.action === 'create') continue;
    unfinished ??= await unfinishedJobs(db);
    const keeps = await (kind === 'RunSpec' ? keepsRunSpec : keepsKeyRules)(db, change);
    const what =
      kind === 'RunSpec'
        ? `RunSpec ${name} as it was`
        : `the key rules that Tool ${name} had, unless a call lacks a field of that scope`;
    for (const { id, issue } of unfinished.filter(keeps)) {
      const message = `${id}${issue ? ` (issue ${issue})` : ''} keeps ${what}`;
      frozen.push({ kind, name, job: id, issue, message });
    }
  }
  return frozen;
}

async function keepsRunSpec(db: Snapshot, { name, previousName, action }: PlannedChange) {
  const next = action === 'remove' ? null : canonicalJson((await findResource(db, 'RunSpec', name))?.spec);
  return ({ runSpec, runSpecName }: Job) =>
    runSpec !== null &&
    [name, previousName ?? name].includes(runSpecName ?? '') &&
    canonicalJson(runSpec) !== next;
}

async function keepsKeyRules(db: Snapshot, { name, fields }: PlannedChange) {
  const touchesRules = fields.some(({ path }) => path.startsWith('spec.idempotency'));
  const tool = touchesRules ? await findResource(db, 'Tool', name) : null;
  return ({ keyRules }: Job) =>
    Object.entries(keyRules ?? {}).some(([id, rules]) => {
      const { tool: toolId, remote } = splitToolName(id);
      if (toolId !== tool?.id) return false;
      return (
        rules.namespace !== tool.spec.idempotency.namespace ||
        !countsAlike(rules, scopingOf(tool.spec, remote))
      );
    });
}
