import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { type Sandbox, until } from '../support/index.ts';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  const found = process.env.CHROMIUM ?? onPath;
  if (!found)
    throw new Error(`none of ${NAMES.join(', ')} is on PATH. Install one, or set CHROMIUM to its path.`);
  return found;
}

/**
 * One browser for the file. The function returned opens a page with storage of its own, and fails the
 * test if that page throws, breaks the content security policy or asks anything of another server.
 */
export function sharedBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: findChromium(),
      args: ['--disable-gpu', '--disable-quic'],
    });
  });
  afterAll(() => browser?.close());

  return async (url: string, options = {}) => {
    const context = await browser.newContext({ viewport: { width: 1360, height: 860 }, ...options });
    const page = await context.newPage();
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(String(error)));
    page.on(
      'console',
      (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()),
    );
    context.on('request', (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`asked for ${request.url()}`);
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

/** Starts a server, and resolves once it has printed its link. */
export async function serve(box: Sandbox, { command = 'reconcile', address = '127.0.0.1:0' } = {}) {
  const server = box.start([command, '--listen', address]);
  const [link] = await until(() => /http:\S+#token=\S+(?=\n)/.exec(server.stderr()));
  const { origin, host, hash } = new URL(link);
  const token = hash.slice('#token='.length);
  const get = (path: string) =>
    fetch(`${origin}/api/v1/${path}`, { headers: { authorization: `Bearer ${token}` } }).then((answer) =>
      answer.json(),
    );
  return { link, token, address: host, get, kill: server.kill, at: (path: string) => `${origin}/#/${path}` };
}
