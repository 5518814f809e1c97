import { expect, it } from 'vitest';
import { bearer, served, TOKEN } from '../api/served.ts';
import { FAILS } from '../support/bench-top.ts';
import { agent, issue, sandbox } from '../support/index.ts';
import { program } from './programs.ts';

/** prom-client names these three gauges of Node's, and dashboards use those names. */
const LIBRARY_NAMES = /^nodejs_active_(handles|requests|resources)_total non-counter .*\n/gm;

it.each(['.', 'team', "the team's agents"])(
  'writes a workflow that actionlint passes, for specs in %s',
  async (repo) => {
    const box = sandbox();
    box.commit();
    expect((await box.reeve(['init', '--github', '--repo', repo])).code).toBe(0);
    const lint = box.spawn(program('actionlint'), ['.github/workflows/reeve.yml']);
    expect(await lint.exited).toEqual({ code: 0, stdout: '', stderr: '' });
  },
);

it('gives metrics that promtool passes, by HTTP and in a file', async () => {
  const specs =
    agent('good', 'true', { budget: { monthlyUsd: 10 } }) +
    agent('bad', 'false', { autoRecover: false }) +
    issue('easy', { assigneeAgent: 'good' }) +
    issue('hard', { assigneeAgent: 'bad' });
  const api = await served(specs);
  await (await api.run('good')).ends({ usage: { costUsd: 1.5 } });
  await api.end(FAILS);
  const box = sandbox();
  box.commit({ 'specs/all.yaml': specs });
  box.write({ '../scraped.prom': (await api.ask('/metrics', { headers: bearer(TOKEN) })).body });
  await box.json('reconcile --once --metrics-file ../written.prom');

  for (const file of ['../scraped.prom', '../written.prom']) {
    expect(box.read(file)).toContain('reeve_runs_total{agent="bad",status="failed"} 1');
    const check = box.spawn('sh', ['-c', '"$0" check metrics < "$1"', program('promtool'), file]);
    const { code, stderr } = await check.exited;
    expect(stderr.replace(LIBRARY_NAMES, '')).toBe('');
    expect(code).toBe(stderr === '' ? 0 : 3);
  }
});
