import type { Dice } from '../simulation/dice.ts';
import type { Sandbox } from '../support/index.ts';
import type { Engine } from './engines.ts';

/** Those that are passed only with a run or a call in hand. A timed kill would seldom hit one. */
const CRASH_POINTS = [
  ...['queued', 'spawned', 'identified', 'started', 'before-settle', 'settled'].map((at) => `run:${at}`),
  ...['before-intent', 'after-intent', 'before-effect', 'during-effect', 'after-effect', 'after-receipt'].map(
    (at) => `call:${at}`,
  ),
  ...['claimed', 'cloned', 'taken', 'pushed', 'opened', 'answered'].map((at) => `delivery:${at}`),
  'checkpoint:before',
  'checkpoint:after',
];

/** What a reconciler may complain of: an invalid revision always, and a database only if it has a server to lose. */
const COMPLAINT = /^(\S+Z )?(error|warning):.*/gm;
const INVALID_REVISION = /revision \w+ has \d+ errors?$/;
const DATABASE_DOWN = /cannot use PostgreSQL/;

type Host = Engine['hosts'][number];
export type Reconciler = ReturnType<Sandbox['start']> & {
  kind: 'daemon' | '--once';
  host: Host;
  isKilled?: true;
};

/** Keeps reconcilers running side by side, as systemd and cron would, and notes how each ends. */
export class Reconcilers {
  readonly live = new Set<Reconciler>();
  readonly faults: string[] = [];
  /** While this is set, some new reconcilers are told to die at a crash point, and it hears when one has. */
  onCrash: (() => void) | undefined;
  readonly #box: Sandbox;
  readonly #dice: Dice;
  readonly #mayLoseDatabase: boolean;

  constructor(box: Sandbox, dice: Dice, mayLoseDatabase: boolean) {
    this.#box = box;
    this.#dice = dice;
    this.#mayLoseDatabase = mayLoseDatabase;
  }

  of(kind: Reconciler['kind'], host?: Host) {
    return [...this.live].filter((each) => each.kind === kind && each.host === (host ?? each.host));
  }

  start(kind: Reconciler['kind'], host: Host) {
    const dice = this.#dice;
    const onCrash = dice.chance(0.6) ? this.onCrash : undefined;
    const crash = onCrash && { REEVE_CRASH_AT: `${dice.pick(CRASH_POINTS)}@${dice.between(1, 2)}` };
    const command = kind === 'daemon' ? 'reconcile' : 'reconcile --once';
    const reconciler: Reconciler = {
      ...this.#box.start(command, { env: { ...host, ...crash } }),
      kind,
      host,
    };
    this.live.add(reconciler);
    return reconciler.exited.then(({ code, stderr }) => {
      this.live.delete(reconciler);
      if (code === null && !reconciler.isKilled) {
        if (onCrash) onCrash();
        else this.faults.push(`a ${kind} died by itself: ${stderr.slice(-2000)}`);
      }
      const complaints = (stderr.match(COMPLAINT) ?? []).filter((line) => !this.#isExcused(line));
      if (complaints.length > 0)
        this.faults.push(`a ${kind} said: ${stderr.slice(stderr.indexOf(complaints[0])).slice(0, 2000)}`);
    });
  }

  #isExcused(complaint: string) {
    return INVALID_REVISION.test(complaint) || (this.#mayLoseDatabase && DATABASE_DOWN.test(complaint));
  }
}
