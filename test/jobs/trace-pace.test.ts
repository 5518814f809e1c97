import { readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { evidenceDue, markDue } from '../../src/runner/evidence/due.ts';
import { publishEvidence } from '../../src/runner/evidence/index.ts';
import { benchTop } from '../support/bench-top.ts';
import { agent, issue, resource } from '../support/index.ts';

const command = (name) => ({ name, run: ['true'] });

/** A job whose trace is `kib` long, and says how many runs the job had begun when it was written. */
async function jobWithTrace(kib, steps) {
  const bench = await benchTop(
    agent('worker', 'true') +
      resource('RunSpec', 'job', { objective: 'Do it', steps }) +
      issue('work', { assigneeAgent: 'worker', runSpec: 'job' }),
  );
  const { places } = bench.backend;
  const trace = join(places.stateDir, 'jobs', (await bench.run()).jobId, 'trace.json');
  const clock = vi.spyOn(Date, 'now').mockReturnValue(bench.now());
  onTestFinished(() => clock.mockRestore());
  const recordOf = async (_, job) => ({ trace: `${job.stepsUsed}`.padEnd(kib * 1024), transcript: '' });

  /** As a pass does, `ageMs` after the trace was written. */
  async function publish(ageMs = 0) {
    clock.mockReturnValue(bench.now() + ageMs);
    for (const run of await bench.runs())
      if (evidenceDue(places).includes(run.id)) await publishEvidence({ ...bench.backend, recordOf }, run);
    utimesSync(trace, bench.now() / 1000, bench.now() / 1000);
    return { upToStep: Number(readFileSync(trace, 'utf8')), due: evidenceDue(places).length };
  }
  async function endStep(result = {}) {
    const run = await bench.run();
    markDue(places, run.id, 0);
    await run.ends(result);
    return publish();
  }
  return { publish, endStep };
}

it('writes a small trace after every step', async () => {
  const { endStep } = await jobWithTrace(1, ['a', 'b', 'c'].map(command));
  expect(await endStep()).toEqual({ upToStep: 2, due: 0 });
  expect(await endStep()).toEqual({ upToStep: 3, due: 0 });
});

it('leaves a large trace due between quick commands, until its time or the end of the job', async () => {
  const { endStep, publish } = await jobWithTrace(100, ['a', 'b', 'c', 'd', 'e', 'f'].map(command));
  expect(await endStep()).toEqual({ upToStep: 2, due: 0 });
  expect(await endStep()).toEqual({ upToStep: 2, due: 1 });
  expect(await endStep()).toEqual({ upToStep: 2, due: 1 });
  expect(await publish(101)).toEqual({ upToStep: 4, due: 0 });
  expect(await endStep()).toEqual({ upToStep: 4, due: 1 });
  await endStep();
  expect(await endStep()).toEqual({ upToStep: 6, due: 0 });
});

it('writes a large trace at once before a prompt', async () => {
  const { endStep } = await jobWithTrace(100, [command('a'), command('b'), { name: 'c', prompt: 'Sum up' }]);
  await endStep();
  expect(await endStep()).toEqual({ upToStep: 3, due: 0 });
});
