import type { Sql } from '../../../state/driver.ts';
import { declaredTool, type Facts } from '../facts.ts';
import type { World } from '../world.ts';
import { ATTEMPTS } from './attempts.ts';
import { DELIVERIES } from './deliveries.ts';
import { HOLDS } from './holds.ts';
import { type Commit, check } from './invariant.ts';
import { JOBS } from './jobs.ts';
import { LEDGER } from './ledger.ts';
import { OWNERSHIP } from './ownership.ts';
import { PATIENCE } from './patience.ts';
import { RUNS } from './runs.ts';

const AT_EVERY_COMMIT = { ...OWNERSHIP, ...RUNS, ...HOLDS, ...PATIENCE, ...LEDGER, ...JOBS, ...ATTEMPTS };
const WITH_A_PROJECT = { ...AT_EVERY_COMMIT, ...DELIVERIES };

export function checkCommit(world: World, db: Sql, before: Facts, by: string): Promise<void> {
  const after = world.facts;
  const statusIn = ({ live }: Facts, id: string) => live.find((run) => run.id === id)?.status;
  for (const { seq, executionRunId: id } of after.issues)
    if (id !== null) world.workedOn.set(id, (world.workedOn.get(id) ?? new Set<number>()).add(seq));

  const commit: Commit = {
    ...{ world, db, by, before, after },
    queued: after.live.filter(({ id }) => !statusIn(before, id)),
    started: after.live.filter(({ id, status }) => status === 'running' && statusIn(before, id) !== status),
    ended: before.live.filter(({ id }) => !statusIn(after, id)),
    sent: after.calls.flatMap((is, at) => {
      const was = before.calls[at];
      if (is.attempt === (was?.attempt ?? 0)) return [];
      return {
        was,
        is,
        isResend: was?.status === 'unknown' && declaredTool(world, is.tool).onUnknown === 'retry',
      };
    }),
    issues: before.issues.flatMap((was, at) => {
      const is = after.issues[at];
      if (is?.seq !== was.seq) throw new Error(`issue ${was.name} was deleted`);
      return { was, is };
    }),
  };
  return check(world.project ? WITH_A_PROJECT : AT_EVERY_COMMIT, commit);
}
