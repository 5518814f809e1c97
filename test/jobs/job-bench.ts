import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { perform } from '../../src/operations/perform.ts';
import { ToolService } from '../../src/tools/tool-service.ts';
import { LISTS } from '../../src/views/lists.ts';
import { benchTop } from '../support/bench-top.ts';
import { agent, issue, resource, until } from '../support/index.ts';

/** A Tool that appends its arguments to the file `sent`, and then runs `rest`. */
export const tool = (name, rest = 'echo ok', spec = {}) =>
  resource('Tool', name, { command: ['sh', '-c', `cat >> sent; ${rest}`], ...spec });

/** The issue `work`, under a RunSpec, for an agent that lists `listed`. */
export const jobSpecs = (runSpec = {}, tools = tool('send'), listed = ['send']) =>
  agent('worker', 'true', { completion: 'report', tools: listed }) +
  issue('work', { assigneeAgent: 'worker', runSpec: 'job' }) +
  resource('RunSpec', 'job', { objective: 'Do it', ...runSpec }) +
  tools;

/** A bench whose runs are driven by hand, and whose Tools are real processes. */
export async function jobBench(...specs) {
  const bench = await benchTop(jobSpecs(...specs));
  const dir = dirname(dirname((await bench.run()).folder));
  const places = { repoDir: dir, stateDir: dir };
  const tools = new ToolService(bench.store, places, () => {});
  onTestFinished(() => tools.close());

  /** The clock goes on meanwhile, so that back-offs end. */
  async function does(operation, input = {}) {
    const { id } = await bench.run();
    const ticking = setInterval(() => bench.setClock(bench.now() + 1000), 20);
    try {
      return await perform(
        { store: bench.store, places, tools },
        { runId: id, tokenHash: id },
        operation,
        input,
      );
    } finally {
      clearInterval(ticking);
      await bench.pass();
    }
  }

  return {
    ...bench,
    places,
    does,
    /** Moves the clock, and passes as a reconciler does that can settle calls. */
    async settlesAfter(ms) {
      bench.setClock(bench.now() + ms);
      await bench.newReconciler(undefined, tools).pass({ sync: false, schedules: false, sweep: false });
      await until(() => !tools.isBusy);
      await bench.pass();
    },
    call: (args = {}, more = {}) => does('call', { tool: 'send', args, ...more }),
    list: (kind) => bench.store.read(async (db) => (await LISTS[kind](db, {})).items),
    sent: () =>
      existsSync(join(dir, 'sent'))
        ? readFileSync(join(dir, 'sent'), 'utf8')
            .trim()
            .split('\n')
            .map((line) => JSON.parse(line))
        : [],
    async writeInWorkspace(name, content) {
      const workspace = join(dir, 'jobs', (await bench.run()).jobId);
      mkdirSync(workspace, { recursive: true });
      writeFileSync(join(workspace, name), content);
    },
  };
}
