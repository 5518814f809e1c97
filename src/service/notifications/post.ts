import { codeOf, messageOf } from '../../../specs/errors.ts';
import type { NotificationTarget } from '../../../specs/kinds/notification.ts';
import { resolveEnv } from '../../system/environment.ts';
import type { Places } from '../../system/places.ts';
import { exchange, NeverSent, retryAtOf } from '../../tools/backends/exchange.ts';

export const TIMEOUT_MS = 10_000;

export interface Failure {
  /** Holds no part of the URL and nothing that the target said, since either may be a secret. */
  error: string;
  /** It is slow or has asked for a pause, so the rest of its notifications should wait too. */
  isBusy?: boolean;
  retryAt?: number | undefined;
}

/** Makes one attempt. Resolves to null if the target took it. */
export async function post(
  url: URL,
  payload: { id: string },
  stopping: AbortSignal,
): Promise<Failure | null> {
  const deadline = AbortSignal.timeout(TIMEOUT_MS);
  const headers = {
    'user-agent': 'reeve',
    'content-type': 'application/json',
    'idempotency-key': payload.id,
  };
  try {
    const request = { url, method: 'POST', headers, body: JSON.stringify(payload) };
    const answer = await exchange(request, AbortSignal.any([deadline, stopping]));
    answer.destroy();
    const { statusCode = 0 } = answer;
    if (statusCode >= 200 && statusCode < 300) return null;
    const remedy =
      statusCode >= 300 && statusCode < 400 ? '; give the final URL, since no redirect is followed' : '';
    const retryAt = retryAtOf(answer.headers['retry-after']);
    return { error: `HTTP ${statusCode}${remedy}`, isBusy: statusCode === 429, retryAt };
  } catch (error) {
    if (stopping.aborted) return { error: 'its reconciler was stopped' };
    if (deadline.aborted) return { error: `no answer in ${TIMEOUT_MS / 1000} s`, isBusy: true };
    if (error instanceof NeverSent) return { error: error.message.replace(` to ${url.host}`, '') };
    return { error: `the connection was lost (${codeOf(error) ?? 'no answer'})` };
  }
}

/** Reads a target's URL, which is a secret if it comes by reference. */
export function urlOf(name: string, target: NotificationTarget, { repoDir }: Places): URL | Failure {
  const field = `notifications.${name}.url`;
  try {
    const text = resolveEnv({ [field]: target.url }, { repoDir, parent: process.env }).values[field] ?? '';
    const url = URL.canParse(text) ? new URL(text) : null;
    if (url && /^https?:$/.test(url.protocol)) return url;
    return { error: `${field} is not an http or https URL; correct the secret that it names` };
  } catch (error) {
    return { error: messageOf(error) };
  }
}
