/** `npm run screenshots`: every page of the demo fleet and of an empty one, for a person to look over. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { issue, sandbox, until } from '../support/index.ts';
import { serve, sharedBrowser } from './browser.ts';
import { demoFleet } from './demo-fleet.ts';

const OUT = join(PROJECT_ROOT, 'screenshots');
const LOOKS = {
  light: { colorScheme: 'light' },
  dark: { colorScheme: 'dark' },
  phone: { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true },
};
const LISTS = {
  ...{ overview: '', board: 'issues', issues: 'issues?view=list', graph: 'issues?view=graph' },
  ...{ agents: 'agents', runs: 'runs', ledger: 'calls', activity: 'events' },
};

const open = sharedBrowser();
mkdirSync(OUT, { recursive: true });

async function shoot(page, name) {
  await page.locator('main:has(h1):not(:has(.loading))').waitFor();
  await page.screenshot({ path: join(OUT, `${name}.png`), fullPage: name.startsWith('phone') });
  expect
    .soft(await page.evaluate('document.documentElement.scrollWidth'), name)
    .toBe(page.viewportSize().width);
}

async function tour(server, pages, suffix, finish) {
  for (const [look, options] of Object.entries(LOOKS)) {
    const page = await open(server.link, options);
    for (const [name, path] of Object.entries(pages)) {
      await page.goto(server.at(path));
      if (name === 'run') await page.getByText('running the whole suite').waitFor();
      await shoot(page, `${look}-${name}${suffix}`);
    }
    await finish(page, look);
    await page.close();
  }
}

it('shows a busy fleet', async () => {
  const box = sandbox();
  const server = await demoFleet(box);
  const { executionRunId } = await server.get('issues/retry-webhooks');
  const [{ id }] = await server.get('calls?status=unknown');
  const details = {
    issue: 'issues/weekly-report',
    agent: 'agents/builder',
    run: `runs/${executionRunId}`,
    call: `calls/${id}`,
  };
  await tour(server, { ...LISTS, ...details }, '', async (page, look) => {
    await page.getByRole('button', { name: 'Resolve…' }).click();
    await page.getByRole('dialog').getByText('finance@example.com').waitFor();
    await shoot(page, `${look}-resolve`);
  });

  box.commit({ 'specs/issues/next.yaml': issue('sso', { assigneeAgent: 'bulder' }) });
  await until(async () => (await server.get('status')).revision.problem);
  await tour(server, { overview: '' }, '-invalid', () => {});
});

it('shows an empty fleet', async () => {
  const server = await serve(sandbox(), { command: 'console' });
  await tour(server, LISTS, '-empty', async (page, look) => {
    await page.getByRole('button', { name: 'Sign out' }).click();
    await shoot(page, `${look}-sign-in`);
  });
});
