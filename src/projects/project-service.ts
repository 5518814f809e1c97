import type { Projects, RunFailure } from '../../reconciler/ports.ts';
import { messageOf } from '../../specs/errors.ts';
import type { Snapshot, Store } from '../../state/store.ts';
import { projectPolls } from '../../state/tables/job-deliveries.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Places } from '../system/places.ts';

/** Work that broke for a reason of Reeve's own, such as a full disk, is left alone for so long. */
const REST_MS = 30_000;

export interface ProjectSettings {
  store: Store;
  places: Places;
  /** Null in an embedded store. */
  host: string | null;
  onDone(): void;
  warn(message: string): void;
}

type Tasks = typeof import('./tasks.ts');

/** Keeps count of a reconciler's work on projects, which goes on beside its passes. All of it loads on first use. */
export class ProjectService implements Projects {
  readonly #settings: ProjectSettings;
  readonly #working = new Map<string, Promise<void>>();
  readonly #brokeAt = new Map<string, number>();
  readonly #clones = new Map<string, 'ready' | RunFailure>();

  constructor(settings: ProjectSettings) {
    this.#settings = settings;
  }

  get isBusy(): boolean {
    return this.#working.size > 0;
  }

  /** Each answer but `pending` is given once, so a run that is queued again has its clone looked at again. */
  cloneFor(run: Run): 'pending' | 'ready' | RunFailure {
    const known = this.#clones.get(run.id);
    this.#clones.delete(run.id);
    if (known) return known;
    this.#start(`clone for ${run.jobId}`, async ({ prepareClone }) => {
      this.#clones.set(run.id, await prepareClone(this.#settings, run));
    });
    return 'pending';
  }

  deliver(jobId: string, mayClaim: (db: Snapshot) => Promise<boolean>): void {
    this.#start(`delivery of ${jobId}`, ({ deliverJob }) => deliverJob(this.#settings, jobId, mayClaim));
  }

  poll(project: string): void {
    this.#start(`look at project ${project}`, ({ lookAtProject }) => lookAtProject(this.#settings, project));
  }

  /** For a webhook, which says only that something may have changed. */
  pollAll(): void {
    const { store } = this.#settings;
    const unlimited = (db: Snapshot) =>
      projectPolls.select(db, 'WHERE COALESCE(not_before, 0) <= ?', [db.now]);
    store.read(unlimited).then(
      (polls) => polls.map(({ project }) => this.poll(project)),
      // The next pass meets the same trouble, and reports it.
      () => {},
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.#working.values());
  }

  #start(what: string, task: (tasks: Tasks) => Promise<void>): void {
    const isResting = performance.now() - (this.#brokeAt.get(what) ?? Number.NEGATIVE_INFINITY) < REST_MS;
    if (isResting || this.#working.has(what)) return;
    const working = import('./tasks.ts')
      .then(task)
      .catch((error) => {
        this.#brokeAt.set(what, performance.now());
        this.#settings.warn(`the ${what} broke off: ${messageOf(error)}`);
      })
      .finally(() => {
        this.#working.delete(what);
        this.#settings.onDone();
      });
    this.#working.set(what, working);
  }
}
