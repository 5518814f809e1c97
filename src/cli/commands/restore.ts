import { resolve } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';
import { isPostgresUrl, withoutPassword } from '../../../state/driver.ts';
import { events } from '../../../state/tables/events.ts';
import { syncState } from '../../../state/tables/sync.ts';
import { type Doubts, endWorkInFlight, holdWork } from '../../service/upkeep/after-restore.ts';
import { restore } from '../../service/upkeep/restore.ts';
import { overlookLastRun } from '../../system/last-run.ts';
import { databaseFile } from '../../system/places.ts';
import { fileOf, openState } from '../../system/state-folder.ts';
import { type Claim, claimStore } from '../claim-store.ts';
import type { CommonOptions } from '../options.ts';
import { count, print, printJson } from '../output.ts';
import { Progress } from '../progress.ts';
import { startService } from '../start-service.ts';

interface RestoreOptions extends CommonOptions {
  inPlace?: boolean;
  nothingRanSince?: boolean;
  allowPrune?: boolean;
}

export async function run([file = '']: string[], options: RestoreOptions): Promise<number> {
  if (Boolean(options.inPlace) === (file !== ''))
    throw new ReeveError(
      'usage',
      'name a file that backup wrote, or give --in-place for a PostgreSQL dump that you have loaded.',
    );
  const claim = await claimStore(options, { isRestoring: true });
  const places = claim.location;
  const database = fileOf(places, options.db);
  if (options.inPlace && !isPostgresUrl(database))
    throw new ReeveError(
      'usage',
      '--in-place is for PostgreSQL. Give its URL as --db, or name a backup file.',
    );
  if (!options.inPlace && isPostgresUrl(database))
    throw new ReeveError(
      'refused',
      'restore makes only an embedded store. Use pg_dump and pg_restore, and then: reeve restore --in-place',
    );
  const restored = options.inPlace
    ? await holdLoadedDump(options, claim, database)
    : await restore({ file: resolve(file), database, stateDir: places.stateDir }, (db, at) =>
        makeSafe({ ...options, db }, claim, new Date(at).toISOString()),
      );
  claim.remember();
  if (options.output === 'json') printJson(restored);
  else report(restored, options.inPlace ? withoutPassword(database) : places.stateDir);
  return 0;
}

/** A dump does not say when it was taken, so its last event stands for that. */
async function holdLoadedDump(options: RestoreOptions, claim: Claim, url: string) {
  const store = await openState(claim.location, url);
  const lastKnownAt = await store
    .read(async (db) => (await events.first(db, 'ORDER BY seq DESC'))?.at ?? (await syncState(db)).appliedAt)
    .finally(() => store.close());
  if (lastKnownAt === null)
    throw new ReeveError(
      'refused',
      `${withoutPassword(url)} holds no store. Load the dump first, or check --db.`,
    );
  return overlookLastRun(databaseFile(claim.location), () =>
    makeSafe(options, claim, new Date(lastKnownAt).toISOString()),
  );
}

async function makeSafe(options: RestoreOptions, claim: Claim, takenAt: string) {
  const reason = `the store was restored from a backup of ${takenAt}`;
  // Its database is a draft, which is not to be remembered.
  const forDraft = { claim: { ...claim, remember() {} } };
  const quiet = new Progress({ showsEvents: false });
  const service = await startService({ ...options, onlySyncs: true }, quiet, forDraft);
  const { store } = service.ports;
  try {
    if (options.nothingRanSince)
      return { takenAt, ...(await store.write((tx) => endWorkInFlight(tx, reason))) };
    const { problem } = await service.reconciler.sync();
    if (problem) {
      const need =
        'Nothing was restored: the newest specs are needed, to hold issues declared since the backup';
      throw new ReeveError(
        'refused',
        `${problem.message}\n${need}. Mend them, or name a good commit with --ref.`,
      );
    }
    return { takenAt, ...(await store.write((tx) => holdWork(tx, reason))) };
  } finally {
    await service.close();
  }
}

function report(restored: Doubts & { takenAt: string }, place: string): void {
  const { takenAt, unknownCalls, blockedIssues, pausedAgents } = restored;
  print(`Restored ${oneLine(place)} to ${takenAt}. It has no record of what happened after that.`);
  for (const [names, noun, what] of [
    [
      unknownCalls,
      'call',
      'unknown. Ask the provider, then: reeve ledger resolve CALL --as succeeded|failed',
    ],
    [blockedIssues, 'issue', 'blocked. Check each, then: reeve issue done NAME, or reeve issue retry NAME'],
    [pausedAgents, 'agent', 'paused. When you are ready: reeve resume --all'],
  ] as const) {
    if (names.length > 0) print(`${count(names.length, noun)} ${what}\n  ${oneLine(names.join(', '), 400)}`);
  }
}
