import { canonicalJson } from '../../specs/canonical-json.ts';
import type { Scoping } from '../../specs/kinds/tool.ts';
import { scopingOf } from '../../specs/scoping.ts';
import { splitToolName } from '../../specs/tool-name.ts';
import type { Tx } from '../../state/store.ts';
import { type Job, jobs, type Keying, type KeyRules } from '../../state/tables/jobs.ts';
import type { StoredResource } from '../../state/tables/resources.ts';
import { type Args, lackingFields } from './keys.ts';

/** What is called: a Tool, one tool of its server, or a program's effect. */
export interface Callee {
  /** Stays the same across renames. */
  id: string;
  /** The tool's name in its server's catalogue. */
  remote: string | null;
  /** Its rules as git, or the program, has them now. */
  declared: KeyRules;
}

export function calleeOf({ id, name, spec }: StoredResource<'Tool'>, called: string): Callee {
  const { remote } = splitToolName(called);
  return {
    id,
    remote,
    declared: { tool: name, namespace: spec.idempotency.namespace, ...scopingOf(spec, remote) },
  };
}

/** Where a job keeps the callee's rules. */
export function rulesId({ id, remote }: Callee): string {
  return remote === null ? id : `${id}/${remote}`;
}

/** A job of an earlier Reeve has one set of rules for all the tools of a server. */
export function frozenRules({ keyRules }: Job, callee: Callee): KeyRules | undefined {
  return keyRules?.[rulesId(callee)] ?? keyRules?.[callee.id];
}

export function countsAlike(a: Scoping, b: Scoping): boolean {
  const text = ({ scope, ignore, optional = [] }: Scoping) => canonicalJson([scope, ignore, optional]);
  return text(a) === text(b);
}

/**
 * A job keeps the rules of its first call, name included, so that no edit or rename changes a key. It
 * takes the declared scope only once its own is known to be wrong: a call lacks one of its fields, or a
 * person has said so. It then remembers the old rules, under which its earlier calls are found.
 */
export function rulesFor(job: Job, callee: Callee, args: Args, now: number): KeyRules {
  const frozen = frozenRules(job, callee);
  if (!frozen) return callee.declared;
  if (!frozen.isThawed && lackingFields(args, frozen).length === 0) return frozen;
  const { earlier = [], isThawed, ...rules } = frozen;
  if (countsAlike(rules, callee.declared)) return isThawed ? { ...frozen, isThawed: undefined } : frozen;
  const { scope, optional, ignore } = callee.declared;
  const outdated: Keying = { ...rules, jobId: job.id, until: now };
  return {
    ...rules,
    scope,
    optional,
    ignore,
    mends: (rules.mends ?? 0) + 1,
    earlier: [...earlier, outdated],
  };
}

export async function thawKeyRules(tx: Tx, { id, keyRules }: Job): Promise<void> {
  const thawed = Object.entries(keyRules ?? {}).map(([key, rules]) => [key, { ...rules, isThawed: true }]);
  await jobs.update(tx, id, { keyRules: Object.fromEntries(thawed) });
}
