import { statfsSync } from 'node:fs';
import type { GitSource } from '../git/source.ts';
import type { Reporter } from './reporter.ts';

/** Linux's type numbers for NFS, SMB and CIFS. */
const NETWORK_FILE_SYSTEMS = [0x6969, 0xfe534d42, 0xff534d42];

/**
 * Points out what may surprise the operator. Advice is for someone who is watching, or goes with a new
 * revision: cron hears nothing from an idle pass.
 */
export class Adviser {
  readonly #source: GitSource;
  readonly #stateDir: string;
  readonly #reporter: Reporter;
  #isDue: boolean;
  #edited: Promise<string[]> | undefined;

  constructor(source: GitSource, stateDir: string, reporter: Reporter) {
    this.#source = source;
    this.#stateDir = stateDir;
    this.#reporter = reporter;
    this.#isDue = reporter.isLive;
  }

  /** Git is slow to compare a large checkout, so it may begin while a revision is being read. */
  lookAhead(): Promise<string[]> {
    this.#edited ??= this.#source.uncommitted().catch(() => []);
    return this.#edited;
  }

  noteRevision(): void {
    this.#isDue = true;
  }

  async afterPass(): Promise<void> {
    const edited = this.#isDue ? this.lookAhead() : null;
    this.#isDue = false;
    this.#edited = undefined;
    if (edited) this.#advise(await edited);
  }

  #advise(edited: string[]): void {
    if (edited.length > 0) {
      const files = `${edited.slice(0, 3).join(', ')}${edited.length > 3 ? ' and others' : ''}`;
      this.#reporter.say(
        'info',
        `note: uncommitted changes are ignored (${files}). Commit them, or use --worktree.`,
      );
    }
    if (NETWORK_FILE_SYSTEMS.includes(statfsSync(this.#stateDir).type)) {
      const remedy = 'Use it from one host, or move it with --state.';
      const risk = 'the state folder is on a network file system, whose locks may fail';
      this.#reporter.say('warning', `${risk}. ${remedy}`);
    }
  }
}
