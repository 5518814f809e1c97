import type { IncomingMessage } from 'node:http';
import type { RunFailure } from '../../../../reconciler/ports.ts';
import { codeOf, messageOf } from '../../../../specs/errors.ts';
import { oneLine } from '../../../../specs/printable.ts';
import { type HttpOrder, headerVariable, SIGNING_SECRET_VARIABLE } from '../../../adapters/bridge-orders.ts';
import { readBody } from '../../../system/http/body.ts';
import { exchange, NeverSent } from '../../../system/http/exchange.ts';
import { pauseOf } from '../../../system/http/rate-limit.ts';
import { MAX_READ_BYTES } from '../../../tools/backends/reporting.ts';
import { emit, emitNote, type Outcome } from '../events.ts';
import { type Callback, serveCallback } from './callback.ts';
import { outcomeOf } from './report.ts';
import { webhookHeaders } from './signature.ts';

const ACCEPTED = 202;

/** Sends the run once, and waits for its outcome. The supervisor keeps the deadline. */
export async function runOverHttp(order: HttpOrder): Promise<Outcome> {
  let callback: Callback | null;
  try {
    callback = order.callback && (await serveCallback(order.callback, process.env.REEVE_API_KEY ?? ''));
  } catch (error) {
    const message = `cannot listen for the callback (${messageOf(error)}); check callbackListen`;
    // Another run may hold a fixed port for now.
    const kind = codeOf(error) === 'EADDRINUSE' ? 'transient' : 'setup';
    return { failure: { code: 'callback_unavailable', message, class: kind } };
  }
  const answered = send(order, callback).catch((error): Outcome => ({ failure: unanswered(error) }));
  const outcome = await Promise.race(callback ? [callback.finished, answered] : [answered]);
  if (outcome.summary) emit({ type: 'text', text: outcome.summary });
  return outcome;
}

async function send(order: HttpOrder, callback: Callback | null): Promise<Outcome> {
  const { runId, method } = order;
  const url = new URL(order.url);
  const body = JSON.stringify({
    ...order.body,
    callback: callback && { url: callback.url, token: callback.token },
  });
  const declared = order.headerNames.map((name) => [name.toLowerCase(), process.env[headerVariable(name)]]);
  const headers = {
    'user-agent': 'reeve',
    'content-type': 'application/json',
    ...(process.env.TRACEPARENT && { traceparent: process.env.TRACEPARENT }),
    ...Object.fromEntries(declared),
    'accept-encoding': 'identity',
    'idempotency-key': runId,
    ...webhookHeaders(runId, body, process.env[SIGNING_SECRET_VARIABLE], Date.now()),
  };
  const answer = await exchange({ url, method, headers, body });
  const { statusCode = 0 } = answer;
  emitNote(`${url.host} answered ${statusCode}`);
  if (statusCode === ACCEPTED && callback) {
    answer.on('error', () => {}).resume();
    return callback.finished;
  }
  const { bytes, isCut } = await readBody(answer, MAX_READ_BYTES);
  const text = new TextDecoder().decode(bytes);
  if (statusCode < 200 || statusCode >= 300) return { failure: refusal(answer, text) };
  try {
    return outcomeOf(JSON.parse(text));
  } catch {
    // What was cut off might have said that the run failed.
    if (isCut && text.trimStart().startsWith('{')) {
      const message = `the answer is too long to read; keep it under ${bytes.length} bytes`;
      return { failure: { code: 'answer_too_long', message } };
    }
    return { failure: null, summary: text.trim() || undefined };
  }
}

/** A redirect is never followed, since the request holds credentials. */
function refusal(answer: IncomingMessage, text: string): RunFailure {
  const { statusCode: status = 0 } = answer;
  const { isRateLimit, retryAt } = pauseOf(answer, text);
  const said = [`the remote agent answered ${status}`, oneLine(text, 300)].filter(Boolean).join(': ');
  if (status === 401 || (status === 403 && !isRateLimit))
    return { code: 'auth_failed', message: `${said}. Check the adapter's headers and secret`, class: 'auth' };
  if (status >= 300 && status < 400) {
    const message = `the remote agent answered ${status}, and redirects are not followed; give the adapter its final url`;
    return { code: 'redirected', message, class: 'setup' };
  }
  if (status !== 408 && !isRateLimit && status < 500) return { code: 'remote_refused', message: said };
  const code = isRateLimit ? 'rate_limited' : 'remote_unavailable';
  return { code, message: said, class: 'transient', ...(retryAt && { retryAt }) };
}

function unanswered(error: unknown): RunFailure {
  if (error instanceof NeverSent)
    return { code: 'remote_unreachable', message: error.message, class: 'transient' };
  if (codeOf(error) === 'ERR_INVALID_CHAR')
    return { code: 'bad_header', message: `${messageOf(error)}; correct its value`, class: 'setup' };
  const message = `the request was sent, but the connection was lost (${codeOf(error) ?? messageOf(error)})`;
  return { code: 'connection_lost', message };
}
