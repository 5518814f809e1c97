import { statfsSync } from 'node:fs';
import { type Diagnostic, hasErrors, isMisreading } from '../../specs/diagnostic.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Store } from '../../state/store.ts';
import { liveAgents } from '../../state/tables/agents.ts';
import { fleetSpec } from '../../state/tables/resources.ts';
import type { GitSource } from '../git/source.ts';
import type { Location } from '../system/places.ts';
import type { Reporter } from './reporter.ts';

/** Linux's type numbers for NFS, SMB and CIFS. */
const NETWORK_FILE_SYSTEMS = [0x6969, 0xfe534d42, 0xff534d42];

/** `validate` lists the rest. */
const MAX_MISREADINGS = 20;

export const UNSIGNED_ON_DISK =
  "scripts and instructions are read from the working tree, signed or not. To run only the applied commit's, give --repo as a file:// URL";

/**
 * Points out what may surprise the operator. Advice is for someone who is watching, or goes with a new
 * revision: cron hears nothing from an idle pass.
 */
export class Adviser {
  readonly #source: GitSource;
  readonly #store: Store;
  readonly #location: Location;
  readonly #reporter: Reporter;
  readonly #warnedOf = new Set<string>();
  #otherBranch: string | null = null;
  #isDue: boolean;
  #edited: Promise<string[]> | undefined;

  constructor(source: GitSource, store: Store, location: Location, reporter: Reporter) {
    this.#source = source;
    this.#store = store;
    this.#location = location;
    this.#reporter = reporter;
    this.#isDue = reporter.isLive;
  }

  /** Git is slow to compare a large checkout, so it may begin while a revision is being read. */
  lookAhead(): Promise<string[]> {
    this.#edited ??= this.#source.uncommitted().catch(() => []);
    return this.#edited;
  }

  /** Cron hears this one too, since commits that are made meanwhile are not applied. */
  async afterHead(): Promise<void> {
    const note = await this.#source.otherBranch();
    if (note && note !== this.#otherBranch) this.#reporter.say('info', `note: ${note}`);
    this.#otherBranch = note;
  }

  /** Not every repository has `validate --strict` in front of it. */
  afterLoad(diagnostics: Diagnostic[]): void {
    if (hasErrors(diagnostics)) return;
    for (const { file, line, column, message, hint } of diagnostics
      .filter(isMisreading)
      .slice(0, MAX_MISREADINGS))
      this.#warnOnce(`${oneLine(file)}:${line}:${column}: ${message}; ${hint}`);
  }

  afterRefusal(): void {
    if (!this.#location.remote && !this.#location.worktree) this.#warnOnce(UNSIGNED_ON_DISK);
  }

  noteRevision(): void {
    this.#isDue = true;
  }

  async afterPass(): Promise<void> {
    const edited = this.#isDue ? this.lookAhead() : null;
    this.#isDue = false;
    this.#edited = undefined;
    if (!edited) return;
    this.#advise(await edited);
    await this.#warnOfSharedFolders();
  }

  async #warnOfSharedFolders(): Promise<void> {
    const { sharedFolders } = await import('../views/shared-folders.ts');
    const shared = await this.#store.read(async (db) =>
      sharedFolders(await liveAgents(db), await fleetSpec(db), this.#location),
    );
    for (const { message } of shared) this.#warnOnce(message);
  }

  #warnOnce(message: string): void {
    if (!this.#warnedOf.has(message)) this.#reporter.say('warning', message);
    this.#warnedOf.add(message);
  }

  #advise(edited: string[]): void {
    if (edited.length > 0) {
      const files = `${edited.slice(0, 3).join(', ')}${edited.length > 3 ? ' and others' : ''}`;
      this.#reporter.say(
        'info',
        `note: uncommitted changes are ignored (${files}). Commit them, or use --worktree.`,
      );
    }
    if (NETWORK_FILE_SYSTEMS.includes(statfsSync(this.#location.stateDir).type)) {
      const remedy = 'Use it from one host, or move it with --state.';
      const risk = 'the state folder is on a network file system, whose locks may fail';
      this.#reporter.say('warning', `${risk}. ${remedy}`);
    }
  }
}
