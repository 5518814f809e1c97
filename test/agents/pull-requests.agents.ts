import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { startGitea } from '../forges/gitea.ts';
import { sandbox, until } from '../support/index.ts';
import { claude, codex } from './programs.ts';
import { call, MOCK_MODEL } from './stage.ts';

/** All that the team writes. Each description is also the mock model's script. */
const specs = (repo, adapters, asked) => `apiVersion: reeve/v1
kind: Project
metadata: { name: app }
spec: { repo: "${repo}", forge: { type: gitea }, token: { fromEnv: FORGE_TOKEN }, checks: [[test, -s, README.md]], pollSec: 0 }
---
apiVersion: reeve/v1
kind: Agent
metadata: { name: claude }
spec: { adapter: ${JSON.stringify(adapters[0])}, project: app, maxConcurrentRuns: 2 }
---
apiVersion: reeve/v1
kind: Agent
metadata: { name: codex }
spec: { adapter: ${JSON.stringify(adapters[1])}, project: app }
---
{ apiVersion: reeve/v1, kind: Issue, metadata: { name: a }, spec: { title: Add a, assigneeAgent: claude, description: "${asked.a}" } }
---
{ apiVersion: reeve/v1, kind: Issue, metadata: { name: b }, spec: { title: Add b, assigneeAgent: codex, description: "${asked.b}" } }
---
{ apiVersion: reeve/v1, kind: Issue, metadata: { name: c }, spec: { title: Add c, assigneeAgent: claude, description: "${asked.c}" } }
---
{ apiVersion: reeve/v1, kind: Issue, metadata: { name: d }, spec: { title: Copy b, assigneeAgent: codex, blockedBy: [b], description: "${asked.d}" } }
`;

const done = (message) => call('issue_done', { message });
const shell = (cmd) => call('exec_command', { cmd });
const prose = (what, lines) =>
  Array.from({ length: lines }, (_, n) => `${what}, point ${n} of many.`).join('\n');

/** One mock model for both programs. `heard` is every text that has been sent to it, less its indentation. */
async function modelFor(box) {
  box.write({ '../requests/none.json': '{}' });
  const server = box.spawn(process.execPath, [MOCK_MODEL, '0'], {
    cwd: '..',
    env: { MOCK_DUMP: 'requests' },
  });
  const port = await until(() => /listening (\d+)/.exec(server.stdout())?.[1]);
  const setups = [claude, codex].map(({ setup }) => setup(`http://127.0.0.1:${port}`));
  for (const [path, text] of setups.flatMap(({ files = {} }) => Object.entries(files)))
    box.write({ [`../${path}`]: text });
  const textsIn = (value) =>
    value && typeof value === 'object' ? Object.values(value).flatMap(textsIn) : [value];
  const requests = () =>
    readdirSync(box.path('../requests')).map((name) => JSON.parse(box.read(`../requests/${name}`)));
  return {
    adapters: setups.map(({ adapter }) => adapter),
    heard: () => textsIn(requests()).join('\n').replace(/^ +/gm, ''),
  };
}

it('takes issues to merged pull requests on Gitea, with Claude Code and Codex', async ({
  onTestFinished,
  task,
}) => {
  const gitea = await startGitea();
  onTestFinished(gitea.stop);
  const repo = await gitea.repository();
  const box = sandbox({ onFinished: onTestFinished });
  const model = await modelFor(box);
  const env = { FORGE_TOKEN: repo.tokens.bot };
  let log = '';
  onTestFinished(() => void (task.result?.state === 'fail' && console.log(log)));

  /** Two passes, so that what the first answered is seen to start nothing more. */
  async function reconcile() {
    for (let pass = 0; pass < 2; pass++) {
      const { code, stdout, stderr } = await box.reeve('reconcile --once', { env });
      log += stdout + stderr;
      expect(code).toBe(0);
    }
    const runs = await box.json('get runs');
    const summary = ({ name, status }) => [
      name,
      `${status} ${runs.filter(({ issue }) => issue === name).length}`,
    ];
    return Object.fromEntries((await box.json('get issues')).map(summary));
  }
  const pulls = async () =>
    Object.fromEntries((await repo.pullRequests()).map((pull) => [pull.branch.replace('reeve/', ''), pull]));

  const yaml = specs(repo.remote, model.adapters, {
    a: `${call(...claude.write('a.txt'))} ${done('Added a.')}`,
    b: `${shell('echo first > b.txt; git push origin HEAD:main')} ${done('Added b.')}`,
    c: `${call('Read', { file_path: 'c.txt' })} ${call(...claude.write('c.txt'))} ${done('Added c.')}`,
    d: `${shell('cp b.txt d.txt')} ${done('Copied b.')}`,
  });
  expect(yaml.split('\n').length).toBeLessThanOrEqual(30);
  box.commit({ 'specs/all.yaml': yaml });

  expect(await reconcile()).toEqual({ a: 'in_review 1', b: 'in_review 1', c: 'in_review 1', d: 'todo 0' });
  const first = await pulls();
  for (const name of ['a', 'b', 'c']) {
    expect(await repo.changedFiles(first[name].number)).toEqual([`${name}.txt`]);
    expect(first[name].body).toMatch(
      new RegExp(`Add ${name}.*Added ${name}\\..*Passed: test -s README.md.*Cost`, 's'),
    );
  }
  expect(first.a.body).toMatch(/\$0\.00\d/);

  const [review, remark, failure] = [
    prose('The review', 600),
    prose('The remark', 120),
    prose('The test', 120),
  ];
  await repo.review(first.a.number, {
    body: `${review}\nMOCK:INSTEAD ${call(...claude.write('a-test.txt'))} ${done('Added a test.')}`,
    inline: [{ file: 'a.txt', line: 1, text: remark }],
  });
  const mendsB = `${shell('echo second >> b.txt')} ${done('Mended the build.')}`;
  await repo.setStatus(first.b.headSha, {
    name: 'ci/unit',
    state: 'failure',
    description: `${failure}\nMOCK:INSTEAD ${mendsB}`,
  });
  const moved = await repo.commit('main', { 'c.txt': 'theirs\n' });
  expect(await reconcile()).toEqual({ a: 'in_review 2', b: 'in_review 2', c: 'in_review 2', d: 'todo 0' });
  const heard = model.heard();
  const wanted = [
    review,
    `a.txt:1:\n${remark}`,
    'The check "ci/unit" failed',
    failure,
    'markers in:\n- c.txt',
    '<<<<<<<',
  ];
  expect(wanted.filter((text) => !heard.includes(text)).map((text) => text.slice(0, 40))).toEqual([]);
  expect(heard.includes(repo.tokens.bot)).toBe(false);
  for (const [name, answer, files] of [
    ['a', 'Added a test.', ['a-test.txt', 'a.txt']],
    ['b', 'Mended the build.', ['b.txt']],
    ['c', 'Added c.', ['c.txt']],
  ] as const) {
    expect(await repo.comments(first[name].number)).toEqual([expect.stringContaining(answer)]);
    await expect.poll(() => repo.changedFiles(first[name].number), { timeout: 30_000 }).toEqual(files);
  }
  expect(await repo.read('reeve/c', 'c.txt')).toBe('written\n');
  const history = await gitea.api('owner', 'GET', `${repo.path}/commits?sha=reeve/c`);
  expect(history.map(({ sha }) => sha)).toContain(moved);
  const sessionsOf = async (name) =>
    new Set(
      (await box.json('get runs')).filter(({ issue }) => issue === name).map(({ sessionId }) => sessionId),
    );
  for (const name of ['a', 'b', 'c']) expect([...(await sessionsOf(name))]).toEqual([expect.any(String)]);

  await repo.merge(first.b.number, 'squash');
  await repo.merge(first.c.number, 'merge');
  expect(await reconcile()).toEqual({ a: 'in_review 2', b: 'done 2', c: 'done 2', d: 'in_review 1' });
  expect(await repo.read('reeve/d', 'd.txt')).toBe('first\nsecond\n');
  expect(await repo.changedFiles((await pulls()).d.number)).toEqual(['d.txt']);
  expect(await repo.pullRequests()).toHaveLength(4);
});
