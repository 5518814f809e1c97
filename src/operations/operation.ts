import type { z } from 'zod';
import type { ReeveError } from '../../specs/errors.ts';
import type { Snapshot, Store, Tx } from '../../state/store.ts';
import type { Author } from '../../state/tables/comments.ts';
import type { Run } from '../../state/tables/runs.ts';
import type { Places } from '../system/places.ts';
import type { ToolService } from '../tools/tool-service.ts';

export interface Backend {
  store: Store;
  places: Places;
  /** Only a reconciler has these. */
  tools?: ToolService;
  /** A reconciler with a scope answers only the runs in its charge. */
  answersFor?: ((runId: string) => boolean) | undefined;
}

/** Who is asking. It comes from the credential, never from the input. */
export type Actor = { kind: 'operator'; name: string } | RunActor;
export type RunActor = { kind: 'run'; run: Run };

export interface Result {
  /** What happened, in a sentence. */
  message: string;
  [detail: string]: unknown;
}

/** One request. The credential is checked again inside each transaction, since a run may end at any time. */
export interface Request<A extends Actor = Actor> extends Backend {
  read<T>(body: (db: Snapshot, actor: A) => Promise<T>): Promise<T>;
  /** Takes effect once per request. An error that is returned, not thrown, is raised after the commit. */
  write(body: (tx: Tx, actor: A) => Promise<Result | ReeveError>): Promise<Result>;
}

export interface Callers {
  runs: RunActor;
  operators: Extract<Actor, { kind: 'operator' }>;
  both: Actor;
}

export interface Operation<
  Input extends z.ZodObject = z.ZodObject,
  For extends keyof Callers = keyof Callers,
> {
  summary: string;
  for: For;
  /** A report needs no answer, so it can wait in the run's outbox while no reconciler is there. */
  isReport?: true;
  /** Its input must not be altered, so the operation keeps the run's secrets out of the store by itself. */
  isVerbatim?: true;
  /** It changes nothing. */
  isReadOnly?: true;
  /** Only Reeve's own code speaks it, so it is offered to neither models nor people. */
  isInternal?: true;
  input: Input;
  perform(input: z.output<Input>, request: Request<Callers[For]>): Promise<Result>;
}

export function operation<Input extends z.ZodObject, For extends keyof Callers>(
  definition: Operation<Input, For>,
) {
  return definition;
}

export function authorOf(actor: Actor): Author {
  return actor.kind === 'run'
    ? { kind: 'agent', name: actor.run.agent, runId: actor.run.id }
    : { kind: 'person', name: actor.name };
}
