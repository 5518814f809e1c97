import { type IncomingMessage, validateHeaderValue } from 'node:http';
import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import { isAllowedUrl } from '../../../reconciler/rules/domains.ts';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import type { HttpBackend } from '../../../specs/kinds/tool.ts';
import type { Call } from '../../../state/tables/calls.ts';
import { readBody } from '../../system/http/body.ts';
import { exchange, NeverSent } from '../../system/http/exchange.ts';
import { attemptName, traceParent } from '../../system/trace-ids.ts';
import { outcomeOfBody, outcomeOfStatus } from './http-answer.ts';
import { firstRequest, isRead, type Target } from './http-request.ts';
import { idIn, MAX_READ_BYTES, Reporter } from './reporting.ts';
import { argumentsOf, resolveDeclared, type Setting, timeoutMsOf } from './setting.ts';

const MAX_REDIRECTS = 5;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

const CORRELATION_HEADERS = [
  ...['x-correlation-id', 'correlation-id', 'x-message-id', 'x-request-id', 'request-id'],
  ...['x-amzn-requestid', 'x-amz-request-id', 'x-ms-request-id', 'x-github-request-id'],
];

export async function sendHttp(setting: Setting, http: HttpBackend, call: Call): Promise<Outcome> {
  let delivery: Delivery;
  let request: Target;
  try {
    const { values, secrets } = resolveDeclared(setting.places, http.headers);
    const declared: Record<string, string> = {};
    for (const [name, value] of Object.entries(values)) {
      validateHeaderValue(name, value);
      declared[name.toLowerCase()] = value;
    }
    delivery = new Delivery(setting, http, declared, new Reporter(setting.places, secrets), call);
    request = await firstRequest(http, argumentsOf(setting.places, call), declared['content-type']);
  } catch (error) {
    return { effect: 'none', error: messageOf(error) };
  }
  return delivery.send(request, MAX_REDIRECTS);
}

/** One attempt: a request and the redirects that follow it, under one time limit. */
class Delivery {
  readonly #setting: Setting;
  readonly #http: HttpBackend;
  readonly #declared: Record<string, string>;
  readonly #reporter: Reporter;
  readonly #call: Call;
  readonly #deadline: AbortSignal;
  #hasLeftOrigin = false;

  constructor(
    setting: Setting,
    http: HttpBackend,
    declared: Record<string, string>,
    reporter: Reporter,
    call: Call,
  ) {
    this.#setting = setting;
    this.#http = http;
    this.#declared = declared;
    this.#reporter = reporter;
    this.#call = call;
    this.#deadline = AbortSignal.timeout(timeoutMsOf(setting.spec));
  }

  async send(target: Target, redirectsLeft: number): Promise<Outcome> {
    if (!isAllowedUrl(target.url.href, this.#setting.allowedDomains)) {
      return { effect: 'none', error: this.#reporter.error(`${target.url.host} is not in allowedDomains`) };
    }
    let answer: IncomingMessage;
    try {
      answer = await exchange({ ...target, headers: this.#headersFor(target) }, this.#deadline);
    } catch (error) {
      if (!(error instanceof NeverSent)) return { effect: 'unsure', error: this.#whyCutOff(error) };
      return { effect: 'none', error: this.#reporter.error(error.message), cause: 'temporary' };
    }
    const outcome = REDIRECTS.has(answer.statusCode ?? 0)
      ? await this.#follow(target, answer, redirectsLeft)
      : await this.#read(answer);
    // After a 303 the effect belongs to the first request, and not to the fetch of its result.
    const own = this.#correlationIdOf(answer);
    const correlationId =
      answer.statusCode === 303 ? (own ?? outcome.correlationId) : (outcome.correlationId ?? own);
    return { ...outcome, correlationId };
  }

  async #read(answer: IncomingMessage): Promise<Outcome> {
    const { statusCode = 0 } = answer;
    const isSuccess = statusCode >= 200 && statusCode < 300;
    try {
      const { bytes, isCut } = await readBody(answer, MAX_READ_BYTES);
      const outcome = isSuccess
        ? outcomeOfBody(this.#http, bytes, this.#reporter)
        : outcomeOfStatus(answer, bytes, this.#reporter);
      const correlationId = this.#correlationIdOf(answer) ?? this.#reporter.correlationId(idIn(bytes));
      return { ...outcome, response: this.#reporter.response(bytes, isCut), correlationId };
    } catch (error) {
      if (isSuccess) return { effect: 'unsure', error: this.#whyCutOff(error) };
      return outcomeOfStatus(answer, Buffer.alloc(0), this.#reporter);
    }
  }

  /** A write is sent again only where the status says that it was not carried out. */
  async #follow(from: Target, answer: IncomingMessage, redirectsLeft: number): Promise<Outcome> {
    answer.destroy();
    const status = answer.statusCode;
    const { location } = answer.headers;
    const onward = async (next: Omit<Target, 'url'>): Promise<Outcome> => {
      const url = location && URL.canParse(location, from.url.href) ? new URL(location, from.url) : null;
      if (!url || !/^https?:$/.test(url.protocol)) {
        return { effect: 'none', error: `HTTP ${status} without a usable Location` };
      }
      if (redirectsLeft === 0) return { effect: 'none', error: `more than ${MAX_REDIRECTS} redirects` };
      return this.send({ ...next, url }, redirectsLeft - 1);
    };

    if (status === 307 || status === 308 || (status === 301 && isRead(from))) return onward(from);
    if (isRead(from)) {
      // Even a GET may have had its effect before it pointed elsewhere.
      const outcome = await onward(from);
      return outcome.effect === 'none'
        ? { effect: 'unsure', error: outcome.error, response: outcome.response }
        : outcome;
    }
    if (status !== 303) {
      return {
        effect: 'unsure',
        error: `HTTP ${status} after a ${from.method}; give the Tool its final URL`,
      };
    }
    const result = await onward({ method: 'GET' });
    if (result.effect === 'done') return result;
    // Where the body decides, the redirect alone does not.
    if (this.#http.success || this.#http.failure)
      return { effect: 'unsure', error: result.error, response: result.response };
    const receipt = JSON.stringify({ status, location, unfetched: result.error });
    return { effect: 'done', response: this.#reporter.response(Buffer.from(receipt)) };
  }

  /** Any declared header may be a credential, so none is sent once a redirect has left the Tool's origin. */
  #headersFor({ url, body, formType }: Target): Record<string, string> {
    this.#hasLeftOrigin ||= url.origin !== new URL(this.#http.url).origin;
    const { id, jobId, runId, stepId, idempotencyKey } = this.#call;
    return {
      'user-agent': 'reeve',
      'accept-encoding': 'identity',
      ...traceParent('traceparent', jobId, attemptName(this.#call)),
      ...(body === undefined ? {} : { 'content-type': 'application/json' }),
      ...(this.#hasLeftOrigin ? {} : this.#declared),
      ...(formType ? { 'content-type': formType } : {}),
      'idempotency-key': idempotencyKey,
      'reeve-job-id': jobId,
      'reeve-call-id': id,
      ...(runId ? { 'reeve-run-id': runId } : {}),
      ...(stepId ? { 'reeve-step-id': stepId } : {}),
    };
  }

  #correlationIdOf({ headers }: IncomingMessage): string | undefined {
    const names = [this.#http.correlationHeader?.toLowerCase() ?? [], CORRELATION_HEADERS].flat();
    return this.#reporter.correlationId(names.map((name) => headers[name]).find(Boolean));
  }

  #whyCutOff(error: unknown): string {
    return this.#deadline.aborted
      ? `sent, but timed out after ${this.#setting.spec.timeoutSec} s`
      : this.#reporter.error('sent, but the connection was lost', codeOf(error) ?? messageOf(error));
  }
}
