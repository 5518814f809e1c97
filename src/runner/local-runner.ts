import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Gate, Presence, RunFailure, Runner, RunResult, Vitals } from '../../reconciler/ports.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Store } from '../../state/store.ts';
import type { HostProfile } from '../../state/tables/hosts.ts';
import type { Run } from '../../state/tables/runs.ts';
import { awakeMsUntil, type Moment, thisMoment } from '../system/awake-clock.ts';
import { entryScript } from '../system/installation.ts';
import { outboxFile, type Places, runFolder } from '../system/places.ts';
import { hostTable, type ProcessIdentity } from '../system/process/identity.ts';
import { inspect, readExit, signalAll } from '../system/process/inspect.ts';
import { isOwnerAlive, isProcessGone, thisOwner } from '../system/process/owner.ts';
import { sharingScans } from '../system/process/table.ts';
import { evidenceDue } from './evidence/due.ts';
import type { EvidenceSite } from './evidence/index.ts';
import { markFenced } from './fenced.ts';
import { Watch } from './watch.ts';

/** What is stored to find a run again. One that an older Reeve started has no `began`. */
type Handle = ProcessIdentity & { began?: Moment };

let loaded: typeof import('./lifecycle.ts') | undefined;

/** Kept, since in the bundle each `import()` copies the module's exports. */
async function lifecycle() {
  loaded ??= await import('./lifecycle.ts');
  return loaded;
}

/** What the runner needs from the floors above it. */
export interface RunnerHooks extends Pick<EvidenceSite, 'warn' | 'recordOf'> {
  /** Awaited before this reconciler answers for a run, so that the run can reach it. */
  onTakeCharge(): Promise<void>;
  /** A run that this process started has ended. */
  onExit(): void;
  /** Starts making a run's clone ready, and says how that stands. */
  cloneFor(run: Run): 'pending' | 'ready' | RunFailure;
  /** Performs the reports in a run's outbox. */
  drainOutbox(runId: string, runIsOver: boolean): Promise<void>;
}

/** Runs agents as supervised processes on this host. What only a live run needs is loaded on first use. */
export class LocalRunner implements Runner {
  readonly host: string;
  readonly capacity: number | null;
  readonly owner = thisOwner();
  readonly isOwnerAlive = isOwnerAlive;
  readonly isProcessGone = isProcessGone;
  readonly #store: Store;
  readonly #places: Places;
  readonly #hooks: RunnerHooks;
  /** The processes of the runs in this reconciler's charge, for when the store cannot say. */
  readonly #inCharge = new Map<string, ProcessIdentity>();
  readonly #watches = new Map<string, Watch>();
  readonly #recent = sharingScans(hostTable);
  #binDir: string | undefined;

  constructor(store: Store, places: Places, { name, capacity }: HostProfile, hooks: RunnerHooks) {
    this.host = name;
    this.capacity = capacity;
    this.#store = store;
    this.#places = places;
    this.#hooks = hooks;
  }

  async prepare(run: Run): Promise<Gate | RunFailure | null> {
    const { brief, CheckoutError, prepareCheckout, hashToken, IssueFault, launchRun, mintToken, sayGaps } =
      await lifecycle();
    await this.#hooks.onTakeCharge();
    const binDir = await this.#shim();
    let briefing = await this.#store.read((db) => brief(db, run));
    if (briefing.delivery) {
      // Found out by the project's setup, this would be laid to the issue and not to the agent.
      const message = run.config.isolation && (await (await import('./isolation/index.ts')).whyNoIsolation());
      if (message) return { code: 'setup_failed', message, class: 'setup' };
      const clone = this.#hooks.cloneFor(run);
      if (clone !== 'ready') return clone === 'pending' ? null : clone;
      // Making it ready may have left a comment.
      briefing = await this.#store.read((db) => brief(db, run));
    }
    const token = mintToken(run.id);
    let hasOldCheckout = false;
    try {
      const { places, keptAt, gaps } = await prepareCheckout(this.#store, this.#places, run);
      hasOldCheckout = Boolean(keptAt);
      const { identity, open, abandon, exited } = await launchRun(
        { ...briefing, checkoutKeptAt: keptAt, checkoutLacks: await sayGaps(this.#store, run, gaps) },
        token,
        places,
        binDir,
        this.#store,
      );
      this.#inCharge.set(run.id, identity);
      exited.then(this.#hooks.onExit);
      this.#watches.delete(run.id);
      const handle: Handle = { ...identity, began: thisMoment() };
      return { handle: JSON.stringify(handle), tokenHash: hashToken(token), open, abandon };
    } catch (error) {
      if (error instanceof CheckoutError)
        return { code: 'checkout_failed', message: error.message, class: 'transient' };
      if (!(error instanceof ReeveError) || error.kind !== 'refused') throw error;
      const isOfIssue = hasOldCheckout || error instanceof IssueFault;
      return {
        code: 'setup_failed',
        message: error.message,
        class: 'setup',
        ...(isOfIssue && { isOfIssue }),
      };
    }
  }

  /** Stops every run in charge, and marks it, so that however it exits it is not taken for a success. */
  fence(signal: 'SIGTERM' | 'SIGKILL'): void {
    for (const [id, identity] of this.#inCharge) {
      const folder = runFolder(this.#places, id);
      const presence = inspect(folder, identity);
      if (presence === 'alive' && readExit(folder).exitCode === null) markFenced(folder);
      if (presence === 'alive' || presence === 'lingering') signalAll(folder, identity, signal);
    }
  }

  isInCharge(runId: string): boolean {
    return this.#inCharge.has(runId);
  }

  async adopt(run: Run): Promise<void> {
    if (run.handle !== null) this.#inCharge.set(run.id, handleOf(run));
    await this.#hooks.onTakeCharge();
    // The package that its `reeve` names may be gone. A full disk must not keep the run from being watched.
    await this.#shim().catch(() => {});
  }

  inspect(run: Run): Presence {
    return inspect(this.#folder(run), handleOf(run), hostTable, this.#recent);
  }

  hasNews(run: Run): boolean {
    return this.#watch(run).hasNews(run);
  }

  vitals(run: Run): Promise<Vitals> {
    return this.#watch(run).vitals(run);
  }

  signal(run: Run, signal: 'SIGTERM' | 'SIGKILL'): void {
    signalAll(this.#folder(run), handleOf(run), signal);
  }

  async drainOutbox(run: Run, runIsOver = false): Promise<void> {
    if (this.#watch(run).hasReports(run)) await this.#hooks.drainOutbox(run.id, runIsOver);
  }

  async collect(run: Run): Promise<RunResult> {
    const { collectRun, gatherEvidence, unmetAfter } = await lifecycle();
    await this.drainOutbox(run, true);
    // Nothing comes back to a run once it is settled, so whatever may hold a secret goes before that.
    await this.#putAway(run);
    const result = await collectRun(run, this.#folder(run), this.#store);
    const job = await gatherEvidence(this.#site(), run, result);
    const { began } = handleOf(run);
    return {
      ...result,
      ranMs: began && result.endedAt ? awakeMsUntil(result.endedAt, began, thisMoment()) : null,
      unmet: result.failure ? [] : await unmetAfter(this.#store, this.#places, run, job),
    };
  }

  async release(run: Run, atOnce = false): Promise<void> {
    this.#inCharge.delete(run.id);
    this.#watches.delete(run.id);
    const { publishEvidence, sealLogs } = await lifecycle();
    // Another host settled it, so it was never collected.
    if (run.abandoned) await this.#putAway(run);
    await sealLogs(this.#folder(run));
    await publishEvidence(this.#site(), run, atOnce);
  }

  unreleased(): string[] {
    return evidenceDue(this.#places);
  }

  /** The folder of the runs' `reeve`, which from now on starts this reconciler's package. */
  async #shim(): Promise<string> {
    const { ensureShim } = await lifecycle();
    this.#binDir ??= ensureShim(join(this.#places.stateDir, 'bin'), entryScript());
    return this.#binDir;
  }

  /** Clears an ended run's files of secrets, and lets other hosts read its logs. */
  async #putAway(run: Run): Promise<void> {
    const { hasSecrets, redactLogs } = await lifecycle();
    if (hasSecrets(this.#folder(run))) {
      await redactLogs(this.#folder(run));
      rmSync(outboxFile(this.#places, run.id), { force: true });
    }
    if (!this.#store.isShared) return;
    const { shareLogs } = await import('./shared-logs.ts');
    await shareLogs(this.#site(), run.id, { hasExcerpts: !run.abandoned });
  }

  #site(): EvidenceSite {
    const { warn, recordOf } = this.#hooks;
    return { store: this.#store, places: this.#places, warn, recordOf };
  }

  #watch(run: Run): Watch {
    const watch = this.#watches.get(run.id) ?? new Watch(this.#places, run.id, handleOf(run).began);
    this.#watches.set(run.id, watch);
    return watch;
  }

  #folder(run: Run): string {
    return runFolder(this.#places, run.id);
  }
}

function handleOf({ id, handle }: Run): Handle {
  if (handle === null) throw new Error(`${id} has no process`);
  return JSON.parse(handle);
}
