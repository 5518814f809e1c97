import { messageOf } from '../../specs/errors.ts';
import { isMapping, type Mapping } from '../../specs/mapping.ts';
import { isCallOfReeve, MAX_ID_LENGTH, MAX_WAIT_SEC, REFUSED } from '../adapters/hooks/protocol.ts';
import { postLightly } from '../system/bare-pipes.ts';
import { isInsideRun, performFromRun } from './client.ts';

/** Far more than is stored, so that a cut never leaves half a secret in what is kept. */
const MAX_SENT_LENGTH = 256 * 1024;
/** For one answer, on top of the wait for a reconciler. */
const ANSWER_SEC = 5;
const FETCH = /^web_?fetch$/i;

/**
 * Answers one event, in Claude Code's hook format, that a program sends before or after it uses a tool.
 * Resolves to the refusal, or to null. It never rejects and never outlasts its deadline: whatever goes
 * wrong before a call refuses that call.
 */
export async function answerHook(
  read: () => Promise<string>,
  env: NodeJS.ProcessEnv,
): Promise<string | null> {
  const waitSec = Math.min(Number(env.REEVE_WAIT_SEC) || MAX_WAIT_SEC, MAX_WAIT_SEC);
  const limitSec = waitSec + ANSWER_SEC;
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(reject, limitSec * 1000, new Error(`there was no answer in ${limitSec} s`));
  });
  try {
    await Promise.race([deadline, relay(read, { ...env, REEVE_WAIT_SEC: String(waitSec) })]);
    return null;
  } catch (error) {
    return `${REFUSED}: ${messageOf(error).replace(/\.$/, '')}.`;
  } finally {
    clearTimeout(timer);
  }
}

async function relay(read: () => Promise<string>, env: NodeJS.ProcessEnv): Promise<void> {
  if (!isInsideRun(env)) throw new Error('reeve hook works only inside a run, where REEVE_API_KEY is set');
  const event: unknown = JSON.parse(await read());
  if (!isMapping(event) || typeof event.tool_name !== 'string') throw new Error('the event names no tool');
  const { tool_name: tool, tool_input: args, hook_event_name: when } = event;
  if (isCallOfReeve(tool, args)) return;
  if (when === 'PostToolUse' || when === 'PostToolUseFailure') return reportEnd(event, env);

  const url = FETCH.test(tool) && isMapping(args) ? asText(args.url) : undefined;
  await ask('built_in_start', { id: idOf(event), tool, args: asText(args), url }, env);
}

/** One try is enough: an outcome that goes unheard is read from the run's output when it ends. */
async function reportEnd(event: Mapping, env: NodeJS.ProcessEnv): Promise<void> {
  const isError = event.hook_event_name === 'PostToolUseFailure';
  const outcome = {
    id: idOf(event),
    output: asText(isError ? event.error : event.tool_response),
    isError,
  };
  await ask('built_in_end', outcome, { ...env, REEVE_WAIT_SEC: '-1' }).catch(() => {});
}

function ask(name: 'built_in_start' | 'built_in_end', input: object, env: NodeJS.ProcessEnv) {
  return performFromRun(name, input, env, { send: postLightly });
}

function idOf(event: Mapping): string {
  return asText(event.tool_use_id).slice(0, MAX_ID_LENGTH);
}

function asText(value: unknown): string {
  return (typeof value === 'string' ? value : (JSON.stringify(value) ?? '')).slice(0, MAX_SENT_LENGTH);
}
