import assert from 'node:assert/strict';
import { until } from '../support/until.ts';
import type { Bench } from './harness.ts';

const TOKEN = 'bench';

/** Starts `reeve` with the API on, and resolves once it answers. */
export async function serving({ start }: Bench, command: 'reconcile' | 'console') {
  const child = start(command, '--listen', '0', '--token', TOKEN);
  const [url] = await until(() => /http:\S+/.exec(child.stderr()));
  const headers = { authorization: `Bearer ${TOKEN}` };
  const request = (path: string, init: RequestInit = {}) =>
    fetch(new URL(path, `${url}api/v1/`), { ...init, headers });
  async function ask(path: string, init?: RequestInit) {
    const response = await request(path, init);
    assert.equal(response.status, 200, path);
    return JSON.parse(await response.text());
  }
  return {
    pid: Number(child.pid),
    request,
    get: (path: string) => ask(path),
    perform: (operation: string, input: object) =>
      ask(`operations/${operation}`, { method: 'POST', body: JSON.stringify(input) }),
    close: async () => void (await child.kill()),
  };
}
