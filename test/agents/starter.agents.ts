import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { sandbox, until } from '../support/index.ts';
import { claude, codex } from './programs.ts';
import { call, MOCK_MODEL } from './stage.ts';

/** Each leaves a dummy login in the agent's home, in place of the step's browser. */
const LOGINS = {
  async claude(box, { home }) {
    const login = {
      accessToken: 'dummy',
      refreshToken: 'dummy',
      expiresAt: 4e12,
      scopes: ['user:inference'],
    };
    box.write({ [`${home}/.claude/.credentials.json`]: JSON.stringify({ claudeAiOauth: login }) });
  },
  async codex(box, { home, step, files, env }) {
    const config = files['.codex/config.toml'].replace(/env_key.*/, 'requires_openai_auth = true');
    box.write({ [`${home}/.codex/config.toml`]: config });
    const login = box.spawn('sh', ['-c', `echo dummy | ${step} --with-api-key`], { env });
    expect(await login.exited).toMatchObject({ code: 0 });
  },
};

it.for([claude, codex])(
  'the starter isolates $name, which delivers with the login of its own home',
  async (program, { onTestFinished }) => {
    const box = sandbox({ onFinished: onTestFinished });
    const model = box.spawn(process.execPath, [MOCK_MODEL, '0'], { cwd: '..' });
    const address = `127.0.0.1:${await until(() => /listening (\d+)/.exec(model.stdout())?.[1])}`;
    const { adapter, files } = program.setup(`http://${address}`);
    const env = { PATH: `${dirname(adapter.command)}:${box.env.PATH}` };
    const { stdout, stderr } = await box.reeve(`init --agent ${program.name}`, { env });
    expect(stderr).toBe('');
    const [step, home] = /HOME=(\S+) .*login$/m.exec(stdout);
    await LOGINS[program.name](box, { home, step, files, env });

    // The mock model takes the place of the provider, and the description is its script.
    const [coder, work] = ['agents', 'issues'].map((name) => parse(box.read(`specs/${name}.yaml`)));
    expect(coder.spec.isolation.network).toContainEqual(expect.stringMatching(/^api\./));
    const { ANTHROPIC_API_KEY, MOCK_API_KEY, ...keyless } = adapter.env;
    coder.spec.adapter.env = keyless;
    coder.spec.isolation.network = [address];
    work.spec.description = `${call(...program.write('OVERVIEW.md'))} ${call('issue_done', { message: 'Written' })}`;
    box.commit({ 'specs/agents.yaml': stringify(coder), 'specs/issues.yaml': stringify(work) });

    expect(await box.reeve('doctor', { env })).toMatchObject({ code: 0 });
    const pass = await box.reeve('reconcile --once', { env });
    expect(await box.json('get issues'), pass.stderr).toMatchObject([{ status: 'in_review' }]);
    expect(box.git('show', 'reeve/write-overview:OVERVIEW.md')).toBe('written');
  },
);
