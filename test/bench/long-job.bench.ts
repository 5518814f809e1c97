import assert from 'node:assert/strict';
import { issue, resource } from '../support/resources.ts';
import type { Bench, Comparison } from './harness.ts';
import { coldStarts, writeSpecs } from './trivial-work.ts';

export default function longJob(bench: Bench): Comparison {
  const [subject, baseline] = [jobOf(bench.inside('long'), 500), jobOf(bench.inside('short'), 50)];
  return {
    subject,
    baseline,
    maxRatio: 12,
    rounds: 3,
    skipsWarmUp: true,
    verify() {
      subject.verify();
      baseline.verify();
    },
  };
}

function jobOf(bench: Bench, count: number) {
  const steps = Array.from({ length: count }, (_, index) => ({ name: `step-${index}`, run: ['true'] }));
  writeSpecs(bench, [
    resource('Agent', 'worker', { adapter: { type: 'process', command: 'true' } }),
    resource('RunSpec', 'steps', { objective: 'Take every step', budgets: { maxSteps: count }, steps }),
    issue('job', { assigneeAgent: 'worker', runSpec: 'steps' }),
  ]);
  const { forget, finish, statusesOf } = coldStarts(bench);
  return {
    label: `a job of ${count} trivial steps, from commit to done`,
    prepare: forget,
    run: finish,
    verify() {
      assert.deepEqual(statusesOf('issues'), ['done']);
      assert.deepEqual(statusesOf('runs'), Array(count).fill('succeeded'));
    },
  };
}
