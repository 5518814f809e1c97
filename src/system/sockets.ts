import { existsSync, readdirSync } from 'node:fs';
import { request } from 'node:http';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';

/** Starts a pass early. It needs no credential, since it only makes a reconciler look at the store. */
export const NUDGE_PATH = '/nudge';

/** The same, and the pass begins by asking the source whether it has moved. */
export const PUSHED_PATH = '/nudge/pushed';

const NUDGE_TIMEOUT_MS = 1000;

export interface Post {
  path: string;
  headers?: Record<string, string>;
  body?: string;
  /** Zero waits for as long as the reconciler lives. */
  timeoutMs: number;
}

export function socketsIn(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
}

/** A reconciler that is stopped, as by Ctrl-Z, still accepts connections. Its socket is named by its pid. */
export async function isStopped(socketPath: string): Promise<boolean> {
  const { hostTable } = await import('./process/identity.ts');
  try {
    return hostTable.find(Number.parseInt(basename(socketPath), 10))?.state === 'stopped';
  } catch {
    // An agent's sandbox may hide the process table.
    return false;
  }
}

/** Null if no answer came, in which case the request may or may not have been carried out. */
export function post(socketPath: string, { path, headers, body, timeoutMs }: Post) {
  return new Promise<{ status: number; body: string } | null>((resolve) => {
    const outgoing = request(
      { socketPath, path, headers, method: 'POST', timeout: timeoutMs, agent: false },
      (response) =>
        text(response).then(
          (answer) => resolve({ status: response.statusCode ?? 0, body: answer }),
          () => resolve(null),
        ),
    );
    outgoing
      .on('timeout', () => outgoing.destroy())
      .on('error', () => resolve(null))
      .end(body);
  });
}

/** Tells every live reconciler to look at the store. Resolves to whether there is one. */
export async function nudgeReconcilers(folder: string, path = NUDGE_PATH): Promise<boolean> {
  const nudge = { path, timeoutMs: NUDGE_TIMEOUT_MS };
  return (await Promise.all(socketsIn(folder).map((socket) => post(socket, nudge)))).some(Boolean);
}
