import { fileURLToPath } from 'node:url';
import { expect, type TestContext } from 'vitest';
import { resource, sandbox, until } from '../support/index.ts';
import type { Program } from './programs.ts';

export const MOCK_MODEL = fileURLToPath(new URL('mock-model.mjs', import.meta.url));

/** The directive that makes the mock model call a tool. */
export function call(tool: string, args: object) {
  return `MOCK:TOOL:${tool}:${Buffer.from(JSON.stringify(args)).toString('base64url')}`;
}

/** A repository whose agent `coder` is a real program, with a fresh home folder and a mock model of its own. */
export async function stage(program: Program, { onTestFinished, task }: TestContext) {
  const box = sandbox({ onFinished: onTestFinished });
  const model = box.spawn(process.execPath, [MOCK_MODEL, '0'], { cwd: '..', env: { MOCK_LOG: 'model.log' } });
  const port = await until(() => /listening (\d+)/.exec(model.stdout())?.[1]);
  // Registered after the sandbox, so it runs before that is removed.
  onTestFinished(async () => {
    if (task.result?.state !== 'fail') return;
    for (const { id, status, error } of await box.json('get runs')) {
      const { stdout, stderr } = await box.reeve(['logs', id]);
      console.log(`=== ${id} ${status}: ${error}\n${stdout}${stderr}`);
    }
    console.log(`=== the model's requests\n${box.read('../model.log')}`);
  });
  const { adapter, files = {} } = program.setup(`http://127.0.0.1:${port}`);
  for (const [path, text] of Object.entries(files)) box.write({ [`../${path}`]: text });

  /** Commits the agent, with more settings if given, and any other resources. */
  function declare({ adapter: more = {}, ...spec } = {}, others = '') {
    const coder = {
      adapter: { ...adapter, timeoutSec: 120, graceSec: 2, ...more },
      instructionsFile: 'script.md',
      ...spec,
    };
    box.commit({ 'specs/all.yaml': resource('Agent', 'coder', coder) + others });
  }

  /** Sets what the mock model will do in the next run. */
  const script = (...directives: string[]) => box.write({ 'script.md': directives.join('\n') });

  /** Gives all runs so far, the last in full. */
  async function reconcile() {
    expect(await box.reeve('reconcile --once')).toMatchObject({ code: 0 });
    const runs = await box.json('get runs');
    return runs.length === 0
      ? []
      : [...runs.slice(0, -1), await box.json(['describe', 'run', runs.at(-1).id])];
  }

  /** Wakes the agent with a script, and gives the last run that followed. */
  async function wake(...directives: string[]) {
    script(...directives);
    await box.json('wake coder');
    return (await reconcile()).at(-1);
  }

  const modelHangs = () => box.read('../model.log').includes('"hang":true');
  return { ...box, declare, script, reconcile, wake, modelHangs };
}
