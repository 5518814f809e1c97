/** Who is killed. `everything` is the reconciler, the run and the Tool at once. */
export const VICTIMS = ['reconciler', 'run', 'everything'] as const;

/** The example's steps in order, with what each delivers. */
export const STEPS = {
  crawl: null,
  write: null,
  render: null,
  upload: 'upload',
  email: 'email',
  notify: 'notification',
} as const;

/** Not a crash point of Reeve's: the receiver has the effect, and has yet to answer. */
export const UNANSWERED = 'receiver:unanswered';

export interface Case {
  victim: (typeof VICTIMS)[number];
  point: string;
  step: keyof typeof STEPS;
  /** The time that the point is passed, counted from the start of the job. */
  nth: number;
}

const RUNS = Object.keys(STEPS) as Case['step'][];
const CALLS: Case['step'][] = ['crawl', 'crawl', 'upload', 'email', 'notify'];
/** Only a command waits at a gate. An HTTP request goes out straight after its intent. */
const COMMANDS: Case['step'][] = ['upload', 'email'];
const CHECKPOINTS: Case['step'][] = ['write', 'write'];

/** `passes` names the step of each time that an undisturbed job passes `point`. */
function at(point: string, passes: Case['step'][], wanted: (each: Case) => boolean = () => true): Case[] {
  return passes
    .flatMap((step, index) => VICTIMS.map((victim) => ({ victim, point, step, nth: index + 1 })))
    .filter(wanted);
}

const butFirstPage = ({ nth }: Case) => nth > 1;
/** Until its gate opens, one step's run is like another's. */
const oneStep = ({ step }: Case) => step === 'email';
/** Between steps only the reconciler is alive, so the other victims add nothing at a second boundary. */
const everyBoundary = (each: Case) => each.victim === 'reconciler' || oneStep(each);

export const MATRIX: Case[] = [
  ...at('call:before-intent', CALLS, butFirstPage),
  ...at('call:after-intent', CALLS, butFirstPage),
  ...at('call:before-effect', COMMANDS),
  ...at('call:during-effect', COMMANDS),
  ...at(UNANSWERED, CALLS, ({ step }) => STEPS[step] !== null),
  ...at('call:after-effect', CALLS, butFirstPage),
  ...at('call:after-receipt', CALLS, butFirstPage),
  ...at('checkpoint:before', CHECKPOINTS),
  ...at('checkpoint:after', CHECKPOINTS),
  ...at('run:queued', RUNS, oneStep),
  ...at('run:spawned', RUNS, oneStep),
  ...at('run:identified', RUNS, oneStep),
  ...at('run:started', RUNS),
  ...at('run:before-settle', RUNS, everyBoundary),
  ...at('run:settled', RUNS, everyBoundary),
];

/** Whether the only witness of a side effect is killed after its intent is stored and before its receipt is. */
export function losesWitness({ victim, point, step }: Case): boolean {
  if (step === 'notify') {
    return victim !== 'run' && ['call:after-intent', UNANSWERED, 'call:after-effect'].includes(point);
  }
  const isAtWork = ['call:before-effect', 'call:during-effect', UNANSWERED].includes(point);
  return victim === 'everything' && isAtWork;
}

export function titleOf({ victim, point, step, nth }: Case): string {
  return `${victim} killed at ${point}@${nth} (${step})`;
}
