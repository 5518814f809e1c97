import { appendFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ReeveError } from '../../specs/errors.ts';
import type { Result } from '../operations/operation.ts';
import type { OperationName } from '../operations/table.ts';
import { type ErrorBody, OPERATIONS_PATH, REQUEST_ID_HEADER } from '../server/protocol.ts';
import { isStopped, post, socketsIn } from '../system/sockets.ts';

const ANSWER_TIMEOUT_MS = 15_000;
const DEFAULT_WAIT_SEC = 120;
const RETRY_MS = 200;

export function isInsideRun(env = process.env): boolean {
  return Boolean(env.REEVE_API_KEY && env.REEVE_API_URL);
}

/**
 * Performs an operation as the run that this process belongs to, through any live reconciler. If none
 * answers, a report goes to the outbox if it can, and anything else waits. All tries share one request
 * id, so an answer that was lost does not repeat the operation.
 */
export async function performFromRun(
  name: OperationName,
  input: object,
  env = process.env,
  { requestId = newRequestId(), send = post } = {},
): Promise<Result> {
  const waitSec = Number(env.REEVE_WAIT_SEC) || DEFAULT_WAIT_SEC;
  let deadline: number | undefined;
  for (;;) {
    const result = await ask(name, input, requestId, env, send);
    if (result) return result;

    await refuseIfOver(env);
    const { admit } = await import('../operations/perform.ts');
    const { isReport } = admit(name, input, 'runs').operation;
    // The outbox gets one try, since each that fails may leave part of a line.
    if (isReport && deadline === undefined && savedInOutbox({ ...input, op: name, requestId }, env)) {
      return {
        message: 'no reconciler answered, so this is saved in the outbox and will be applied',
        deferred: true,
      };
    }
    deadline ??= performance.now() + waitSec * 1000;
    if (performance.now() > deadline) {
      throw new ReeveError(
        'unavailable',
        `no reconciler answered in ${waitSec} s. Start one with: reeve reconcile`,
      );
    }
    await sleep(RETRY_MS);
  }
}

/** It must differ from the run's other requests, and is no secret. Loading node:crypto would slow a hook by a sixth. */
function newRequestId(): string {
  return [Date.now(), Math.random(), Math.random()].map((part) => part.toString(36)).join('-');
}

/** It cannot be if the disk is full or the run's folder is gone. */
function savedInOutbox(report: object, { REEVE_OUTBOX: outbox }: NodeJS.ProcessEnv): boolean {
  if (!outbox) return false;
  try {
    appendFileSync(outbox, `\n${JSON.stringify(report)}\n`, { flush: true });
    return true;
  } catch {
    return false;
  }
}

/** Nothing reads the outbox of a settled run, so a process that outlives its run must not be told otherwise. */
async function refuseIfOver({ REEVE_OUTBOX: outbox }: NodeJS.ProcessEnv): Promise<void> {
  const { readExit } = await import('../system/process/inspect.ts');
  if (outbox && readExit(dirname(outbox)).exitCode !== null)
    throw new ReeveError('unauthorized', 'this run has ended. A token is good only until then.');
}

async function ask(
  name: string,
  input: object,
  requestId: string,
  env: NodeJS.ProcessEnv,
  send: typeof post,
): Promise<Result | null> {
  const request = {
    path: OPERATIONS_PATH + name,
    headers: { authorization: `Bearer ${env.REEVE_API_KEY}`, [REQUEST_ID_HEADER]: requestId },
    body: JSON.stringify(input),
    // A call has its Tool's own time limit.
    timeoutMs: name === 'call' ? 0 : ANSWER_TIMEOUT_MS,
  };
  for (const socket of socketsIn(env.REEVE_API_URL?.replace(/^unix:/, '') ?? '')) {
    if (request.timeoutMs === 0 && (await isStopped(socket))) continue;
    const response = await send(socket, request);
    if (!response) continue;
    if (response.status === 200) return JSON.parse(response.body);
    const { error }: ErrorBody = JSON.parse(response.body);
    if (error.kind !== 'unavailable') throw new ReeveError(error.kind, error.message);
  }
  return null;
}
