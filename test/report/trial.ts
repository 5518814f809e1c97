import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { TestContext } from 'vitest';
import { startServers } from '../../examples/report/demo/servers.mjs';
import { RUN, stage } from '../../examples/report/demo/stage.mjs';
import { openStore } from '../../state/open.ts';
import { artifacts } from '../../state/tables/artifacts.ts';
import { calls } from '../../state/tables/calls.ts';
import { issues } from '../../state/tables/issues.ts';
import { runs } from '../../state/tables/runs.ts';
import { stepsOf } from '../../state/tables/steps.ts';
import { sandbox } from '../support/index.ts';
import { freezes, kill, processesIn } from './kill.ts';
import { type Case, losesWitness, STEPS, UNANSWERED } from './matrix.ts';

const HAS_NO_LIVE_RUN = ['run:queued', 'run:before-settle', 'run:settled'];

/**
 * Runs examples/report through one crash and on to its end, as an operator would, and checks what the
 * receivers got. Resolves to whether that took a person.
 */
export async function trial(crash: Case, context: TestContext): Promise<boolean> {
  const { expect } = context;
  const { box, received, interrupted } = await interrupt(crash, context);
  // A reconciler that lost only a run must see the job through by itself.
  let end = crash.victim === 'run' ? interrupted : await box.reeve(RUN);

  const needsPerson = end.code !== 0;
  if (needsPerson) {
    expect(losesWitness(crash), `the outcome could be known:\n${end.stderr}${end.stdout}`).toBe(true);
    const { issue, ledger } = await stored(box);
    const unknown = ledger.filter((call) => call.status === 'unknown');
    expect(unknown).toHaveLength(1);
    expect(issue.status).toBe('blocked');
    expect(end.stdout).toContain(`ledger resolve ${unknown[0].id}`);
    const outcome = received[STEPS[crash.step]].length > 0 ? 'succeeded' : 'failed';
    await box.json(['ledger', 'resolve', unknown[0].id, '--as', outcome]);
    end = await box.reeve(RUN);
  } else {
    expect(crash.point === UNANSWERED && losesWitness(crash), 'the outcome was guessed').toBe(false);
  }
  expect(end.code, end.stderr + end.stdout).toBe(0);

  const { issue, ledger, files, steps, finishedRuns } = await stored(box);
  const read = (name: string) => readFileSync(box.path(`out/${issue.jobId}/${name}`));
  const pdf = read('report.pdf');
  expect(received).toEqual({
    upload: [{ path: '/files/report.pdf', bytes: pdf }],
    email: [{ to: ['team@example.com'], subject: 'Report on tides', attachment: pdf }],
    notification: [{ text: 'The report on tides has been sent.' }],
  });
  expect(pdf.toString('latin1')).toMatch(/^%PDF-.*%%EOF\s*$/s);
  const citations = String(read('report.md')).match(/\[\d\]|page=.*/g);
  expect(citations).toEqual(['[1]', '[2]', '[1]', 'page=tides', '[2]', 'page=spring-tides']);
  expect(files.map(({ path, sha256 }) => [path, sha256]).sort()).toEqual(
    ['pages.json', 'report.md', 'report.pdf'].map((name) => [name, sha256(read(name))]),
  );
  expect(ledger.map(({ tool, status }) => [tool, status])).toEqual(
    ['fetch-page', 'fetch-page', 'upload-file', 'send-email', 'notify'].map((tool) => [tool, 'succeeded']),
  );
  expect(finishedRuns.map((run) => run.stepId)).toEqual(steps.map((step) => step.id));
  expect(issue).toMatchObject({ status: 'done', checkoutRunId: null, executionRunId: null });
  return needsPerson;
}

/** Starts the job and kills the victim. Fails unless the point was reached, and in the step that was meant. */
async function interrupt({ victim, point, step, nth }: Case, { expect, onTestFinished }: TestContext) {
  const box = sandbox({ git: false, onFinished: onTestFinished });
  let answer = () => {};
  const struck = new Promise<void>((resolve) => {
    answer = resolve;
  });
  const { received, ports, close } = await startServers(async (kind) => {
    if (point !== UNANSWERED || kind !== STEPS[step] || received[kind].length > 1) return;
    process.kill(reconciler.pid, 'SIGSTOP');
    await struck;
  });
  onTestFinished(close);
  onTestFinished(async ({ task }) => {
    if (task.result?.state !== 'fail') return;
    const log = (await box.reeve('get events')).stdout;
    console.error([task.name, log, ...(await processesIn(box.dir))].join('\n'));
  });
  stage(box.dir, ports);

  const env = { REEVE_CRASH_AT: `${point}@${nth}`, REEVE_CRASH_SIGNAL: 'SIGSTOP' };
  const reconciler = box.start(RUN, { env });
  expect(await freezes(reconciler.pid), `${point} was never reached:\n${reconciler.stderr()}`).toBe(true);
  expect((await stored(box)).lastStep).toBe(step);

  const killed = await kill(victim, reconciler.pid);
  answer();
  // A run that has just been let go may finish without its reconciler, if it is the one that renders.
  const mayBeOver = HAS_NO_LIVE_RUN.includes(point) || (point === 'run:started' && step === 'render');
  if (victim !== 'reconciler' && !mayBeOver) expect(killed.runs).toBe(1);
  return { box, received, interrupted: await reconciler.exited };
}

async function stored(box) {
  const store = await openStore(box.path('.reeve/reeve.db'));
  try {
    return await store.read(async (db) => {
      const issue = await issues.get(db, 'tides');
      const steps = await stepsOf(db, issue.jobId);
      const all = await runs.select(db, 'ORDER BY seq');
      return {
        issue,
        steps,
        lastStep: steps.find((step) => step.id === all.at(-1).stepId)?.name,
        finishedRuns: all.filter((run) => run.status === 'succeeded'),
        ledger: await calls.select(db, 'ORDER BY seq'),
        files: await artifacts.select(db, 'ORDER BY seq'),
      };
    });
  } finally {
    await store.close();
  }
}

function sha256(bytes: Buffer) {
  return createHash('sha256').update(bytes).digest('hex');
}
