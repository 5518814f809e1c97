import { expect, it } from 'vitest';
import { issue, until } from '../support/index.ts';
import { claude, codex, type Program } from './programs.ts';
import { stage } from './stage.ts';

const MINUTE = 60_000;
const ISSUES = 20;

/** Claude reports a limit's reset only when it is logged in to a subscription. */
const subscribed: Program = {
  ...claude,
  setup(url) {
    const { adapter } = claude.setup(url);
    const { ANTHROPIC_API_KEY, ...env } = adapter.env as Record<string, string>;
    return { adapter: { ...adapter, env: { ...env, CLAUDE_CODE_OAUTH_TOKEN: ANTHROPIC_API_KEY } } };
  },
};

it.concurrent.for([subscribed, codex])(
  '$name waits out a usage limit with its queue unspent, and needs no person',
  { timeout: 10 * MINUTE },
  async (program, context) => {
    const box = await stage(program, context);
    // Off the whole minute, since Codex leaves out the seconds.
    const reset = Math.floor(Date.now() / MINUTE) * MINUTE + 110_000;
    box.script(`MOCK:LIMIT:${reset / 1000}`);
    const issues = Array.from({ length: ISSUES }, (_, at) => issue(`task-${at}`, { assigneeAgent: 'coder' }));
    box.declare({ completion: 'exit' }, issues.join(''));

    expect(await box.reconcile()).toMatchObject([{ status: 'failed', errorCode: 'rate_limited' }]);
    const [{ status, hold }] = await box.json('get agents');
    expect({ status, ...hold }).toMatchObject({ status: 'held', cause: 'limit', needsPerson: false });
    expect(Math.abs(Date.parse(hold.until) - reset)).toBeLessThanOrEqual(MINUTE);
    expect((await box.reeve('status --check')).code).toBe(0);

    box.start('reconcile');
    await until(() => box.read('../model.log').split('MOCK_REPLY').length > ISSUES, 8 * MINUTE);
    const statuses = async () => (await box.json('get issues')).map(({ status }) => status);
    await until(async () => (await statuses()).every((each) => each === 'done'), 2 * MINUTE);
    const runs = await box.json('get runs');
    expect(runs.filter(({ status }) => status === 'succeeded')).toHaveLength(ISSUES);
    expect(runs.length - ISSUES).toBeLessThanOrEqual(2);
    expect(await box.json('get agents')).toMatchObject([{ status: 'idle', hold: null }]);
    expect(await box.json('get comments')).toEqual([]);
  },
);
