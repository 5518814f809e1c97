import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { agent, issue } from '../support/resources.ts';
import { until } from '../support/until.ts';
import type { Bench, Comparison, Contender } from './harness.ts';
import { writeSpecs } from './trivial-work.ts';

/** The shell counts CPU time in hundredths of a second, so each round is many tool calls. */
const CALLS = 10;
const ROUNDS = 11;

/** The hook is started as a model's program starts it: by the run's own `reeve`, with the event on a pipe. */
export default async function hook(bench: Bench): Promise<Comparison> {
  writeSpecs(bench, [
    agent('worker', 'export -p >draft && mv draft variables && exec sleep 1000'),
    issue('task', { assigneeAgent: 'worker' }),
  ]);
  bench.start('reconcile');
  await until(() => existsSync(join(bench.dir, 'variables')));
  return {
    subject: hearing(bench, 'reeve hook'),
    baseline: hearing(bench, 'node -e 0'),
    maxRatio: 1.3,
    rounds: ROUNDS,
    verify() {
      const calls = JSON.parse(bench.reeve('get', 'calls', '--all', '-o', 'json'));
      assert.deepEqual(
        calls.map(({ status }: { status: string }) => status),
        Array(CALLS * (ROUNDS + 1)).fill('succeeded'),
      );
    },
  };
}

function hearing({ exec }: Bench, command: string): Contender {
  let [calls, cpuMs] = [0, 0];
  const toolCall = () => {
    const use = { tool_name: 'Bash', tool_use_id: `use-${++calls}`, tool_input: { command: 'ls' } };
    return ['PreToolUse', 'PostToolUse'].map((when) => JSON.stringify({ hook_event_name: when, ...use }));
  };
  const script = `set -e; . ./variables; for event; do echo "$event" | ${command}; done; times`;
  return {
    label: `of CPU for ${command}, before or after a tool call`,
    run() {
      const events = Array.from({ length: CALLS }, toolCall).flat();
      const ofChildren = exec('sh', '-c', script, 'sh', ...events).split('\n')[1];
      for (const [, minutes, seconds] of ofChildren.matchAll(/(\d+)m([\d.]+)s/g))
        cpuMs += (1000 * (60 * Number(minutes) + Number(seconds))) / events.length;
    },
    clock: () => cpuMs,
  };
}
