import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { receiver } from '../alerts/receiver.ts';
import { issue, resource } from '../support/resources.ts';
import { codeTeam } from './code-remote.ts';

const task = (name) => issue(name, { assigneeAgent: 'dev' });

it('says where delivered work is, shows it safely without the token, and collects only what was pushed', async () => {
  const [team, inbox] = [codeTeam(), await receiver()];
  const fleet = { notifications: { chat: { url: { fromEnv: 'CHAT' } } }, retention: { checkoutsDays: 1e-9 } };
  team.declare({
    script: String.raw`printf 'new\033[2J\n' > $REEVE_ISSUE.txt`,
    project: { checks: [['true']], token: { fromEnv: 'APP_TOKEN' } },
    issues: task('a') + task('b') + task('c') + issue('plain') + resource('Fleet', 'f', fleet),
  });
  expect(await team.once({ APP_TOKEN: 'a-long-token', CHAT: inbox.url })).toMatchObject({ code: 0 });
  await team.reeve('issue create later --project app');
  const [a, b, c, plain, later] = await team.json('get issues');
  const work = { branch: 'reeve/a', pullRequest: null, clone: expect.stringContaining(`/clones/${a.jobId}`) };
  expect([a, plain, later]).toMatchObject([
    { project: 'app', ...work },
    { project: null, branch: null, pullRequest: null, clone: null },
    { project: 'app', branch: null },
  ]);
  expect(inbox.requests.find(({ body }) => body.issue === 'a').body).toMatchObject({
    ...work,
    text: expect.stringContaining(`Branch: reeve/a\nClone: ${a.clone}\n`),
  });
  expect((await team.reeve('status')).stdout).toContain(a.clone);
  expect((await team.reeve('describe issue a')).stdout).toMatch(
    /Branch: +reeve\/a\nClone: .*passed {2}true/s,
  );
  expect((await team.reeve('describe project app')).stdout).toMatch(/Checks\n {2}true.*reeve\/b/s);
  expect((await team.reeve('diff a')).stdout).toContain('+++ b/a.txt\n@@ -0,0 +1 @@\n+new\\x1b[2J\n');
  expect(await team.json('diff a')).toMatchObject({ ...work, patch: expect.stringContaining('\x1b') });
  expect((await team.reeve(['backup', team.path('../backup.db')])).stderr).toContain('clones are left out');

  writeFileSync(join(b.clone, 'late.txt'), 'never pushed\n');
  for (const name of ['a', 'b']) await team.reeve(['issue', 'done', name]);
  expect([(await team.json('gc --dry-run')).removed.clones, existsSync(a.clone)]).toEqual([1, true]);
  expect((await team.json('gc')).removed.clones).toBe(1);
  const left = [b.jobId, c.jobId].sort();
  expect(readdirSync(dirname(a.clone)).sort()).toEqual(['.reeve', ...left]);
  expect(readdirSync(join(dirname(a.clone), '.reeve')).sort()).toEqual(left);
  expect((await team.reeve('diff a')).stderr).toMatch(/no clone here.*branch reeve\/a/);
});

it("clears a diff and a check's output of a run's secrets, for a reader who lacks them", async () => {
  const team = codeTeam();
  team.declare({
    script: 'echo .env > .gitignore; echo "key=$KEY" > .env',
    dev: { adapter: { env: { KEY: { fromEnv: 'KEY' } } } },
    project: { checks: [['sh', '-c', 'echo was $(cut -c5- .env) | tee report.txt; false']] },
  });
  await team.once({ KEY: 'made-up-value' });
  const [comments, { patch }] = await Promise.all([team.comments(), team.json('diff a')]);
  expect(patch).toContain('+was [redacted]');
  expect(comments).toContain('was [redacted]');
  expect(comments + patch).not.toContain('made-up-value');
});

it("has doctor try each project's remote, base, token and forge", async () => {
  const [team, forge] = [codeTeam(), await receiver()];
  forge.answer = async () => 401;
  const repo = team.path('../app.git');
  const projects = {
    baseless: { repo, base: 'trunk' },
    good: { repo },
    nowhere: { repo: team.path('../missing.git') },
    refused: { repo, token: { fromEnv: 'HOME' }, forge: { type: 'gitea', url: forge.url, repo: 'a/b' } },
    tokenless: { repo, token: { fromEnv: 'UNSET' } },
  };
  const specs = Object.entries(projects).map(([name, spec]) => resource('Project', name, spec));
  team.commit({ 'specs/all.yaml': specs.join('') });
  const { checks } = JSON.parse((await team.reeve('doctor -o json')).stdout);
  const found = checks.filter(({ subject }) => subject.startsWith('project/'));
  expect(found.map(({ subject, check, status }) => `${subject.slice(8)} ${check} ${status}`)).toEqual([
    'baseless remote failed',
    'good remote ok',
    'nowhere remote failed',
    'refused secret ok',
    'refused remote ok',
    'refused forge failed',
    'tokenless secret failed',
  ]);
  expect(found[0].message).toContain('no branch "trunk"');
});
