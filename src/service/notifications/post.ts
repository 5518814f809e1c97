import { unescape as percentDecoded } from 'node:querystring';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import type { NotificationTarget } from '../../../specs/kinds/notification.ts';
import { oneLine } from '../../../specs/printable.ts';
import { resolveEnv } from '../../system/environment.ts';
import { exchange, NeverSent } from '../../system/http/exchange.ts';
import { pauseOf } from '../../system/http/rate-limit.ts';
import { readRefusal, wordsOf } from '../../system/http/refusal.ts';
import type { Places } from '../../system/places.ts';
import { SecretMask } from '../../system/secret-mask.ts';

export const TIMEOUT_MS = 10_000;
const MAX_WORDS_LENGTH = 200;

export interface Failure {
  /** Holds no part of the URL, which may be a secret. */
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
    const { statusCode = 0 } = answer;
    if (statusCode >= 400) {
      const words = wordsOf(await readRefusal(answer));
      const said = oneLine(maskOf(url).text(words), MAX_WORDS_LENGTH);
      const { isRateLimit, retryAt } = pauseOf(answer, words);
      return { error: `HTTP ${statusCode}${said && `: ${said}`}`, isBusy: isRateLimit, retryAt };
    }
    answer.destroy();
    if (statusCode >= 200 && statusCode < 300) return null;
    const error = `HTTP ${statusCode}; give the final URL, since no redirect is followed`;
    return { error, retryAt: pauseOf(answer).retryAt };
  } catch (error) {
    if (stopping.aborted) return { error: 'its reconciler was stopped' };
    if (deadline.aborted) return { error: `no answer in ${TIMEOUT_MS / 1000} s`, isBusy: true };
    if (error instanceof NeverSent) return { error: error.message.replace(` to ${url.host}`, '') };
    return { error: `the connection was lost (${codeOf(error) ?? 'no answer'})` };
  }
}

/** A target may quote any part of its URL, as in "Cannot POST /hooks/…". */
function maskOf({ href, host, hostname, username, password, pathname, search }: URL): SecretMask {
  const pieces = [...pathname.split(/[/:@]/), ...search.split(/[?&](?:[^&=]*=)?/)];
  const parts = [href, host, hostname, username, password, pathname, ...pieces];
  return new SecretMask(parts.flatMap((part) => [part, percentDecoded(part)]));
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
