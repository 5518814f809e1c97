import { once } from 'node:events';
import { connect } from 'node:net';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import { namedEndpoint } from '../../system/trace-settings.ts';

const DEFAULT_ENDPOINT = 'http://localhost:4318';
const CONNECT_TIMEOUT_MS = 3000;

/**
 * Null if the receiver takes a connection. OpenTelemetry's exporter cannot be told not to retry, and would
 * keep a `--once` waiting for one that is down, although the spans are safe in the store.
 */
export async function whyUnreachable(): Promise<string | null> {
  const endpoint = namedEndpoint() || DEFAULT_ENDPOINT;
  const url = URL.canParse(endpoint) ? new URL(endpoint) : null;
  if (!url || !/^https?:$/.test(url.protocol))
    return `the OTLP endpoint is not an http or https URL. Write it like ${DEFAULT_ENDPOINT}`;
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const socket = connect(port, url.hostname.replace(/^\[|\]$/g, ''));
  const signal = AbortSignal.timeout(CONNECT_TIMEOUT_MS);
  try {
    await once(socket, 'connect', { signal });
    return null;
  } catch (error) {
    const cause = signal.aborted ? 'timed out' : (codeOf(error) ?? messageOf(error));
    return `cannot connect to ${url.host} (${cause})`;
  } finally {
    socket.destroy();
  }
}
