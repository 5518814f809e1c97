import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { ProjectRepository } from '../../src/projects/git/repository.ts';
import { BRANCH, git, SECRET, stage, write } from './git-stage.ts';

const failure = (kind, pattern) => ({ kind, message: expect.stringMatching(pattern) });

/** Serves the repositories in `root` to whoever has the token. `trouble` may answer first. */
async function serve(root) {
  const site = { url: '', trouble: (_request, _response): unknown => false, close: () => server.close() };
  const server = createServer(async (request, response) => {
    const input = await buffer(request);
    if (site.trouble(request, response)) return;
    if (request.headers.authorization !== `Basic ${btoa(`x-access-token:${SECRET}`)}`)
      return response.writeHead(401, { 'WWW-Authenticate': 'Basic' }).end();
    const [PATH_INFO, QUERY_STRING] = String(request.url).split('?');
    const env = {
      ...{ PATH: process.env.PATH, GIT_PROJECT_ROOT: root, GIT_HTTP_EXPORT_ALL: '1', REMOTE_USER: 'bot' },
      ...{
        PATH_INFO,
        QUERY_STRING,
        REQUEST_METHOD: request.method,
        CONTENT_TYPE: request.headers['content-type'],
      },
    };
    const output = execFileSync('git', ['http-backend'], { env, input, stdio: 'pipe' });
    const [head = ''] = output.toString('latin1').split('\r\n\r\n');
    const headers = Object.fromEntries(head.split('\r\n').map((line) => line.split(': ')));
    response
      .writeHead(Number.parseInt(headers.Status ?? '200', 10), headers)
      .end(output.subarray(head.length + 4));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  site.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return site;
}

it('lets ten jobs clone at once from a mirror that is not there yet', async () => {
  const { dir, settings } = await stage();
  const jobs = Array.from({ length: 10 }, async (_, index) => {
    const repository = new ProjectRepository({ ...settings, stateDir: join(dir, 'fresh') });
    const clone = repository.cloneOf(`job-${index}`);
    await clone.make(`reeve/${index}`, (await repository.fetch()).baseSha);
    return git(clone.path, 'status', '--short', '--branch');
  });
  expect(await Promise.all(jobs)).toEqual(jobs.map((_, index) => `## reeve/${index}`));
});

it('never pushes over a person, nor brings a deleted branch back', async () => {
  const { url, repository, edit, commit, deliver, personCommits } = await stage();
  edit({ 'a.txt': 'first\n' });
  const first = await deliver();
  expect(await repository.push(BRANCH, first, null)).toBe('pushed');
  edit({ 'a.txt': 'second\n' });
  const { sha } = await commit();
  const theirs = personCommits(BRANCH, { 'c.txt': 'c\n' });
  expect((await repository.fetch()).branches).toEqual(new Map([[BRANCH, theirs]]));
  expect([await repository.push(BRANCH, sha, first), await repository.push(BRANCH, sha, null)]).toEqual([
    'stale',
    'stale',
  ]);
  git(url, 'branch', '-D', BRANCH);
  expect(await repository.push(BRANCH, sha, theirs)).toBe('stale');
  expect((await repository.fetch()).branches.size).toBe(0);
});

it('keeps its base while a person has another branch checked out in the remote', async () => {
  const { url, settings, start } = await stage();
  git(url, 'checkout', '-b', 'draft');
  expect(await new ProjectRepository({ ...settings, base: 'draft' }).fetch()).toMatchObject({
    base: 'draft',
  });
  expect(await new ProjectRepository(settings).fetch()).toMatchObject({ base: 'main', baseSha: start });
});

it('knows a squash, also when base has changed the same lines since', async () => {
  const { repository, start, edit, deliver, personCommits } = await stage();
  edit({ 'a.txt': 'new\n', 'c.txt': 'c\n' });
  const sha = await deliver();
  const half = personCommits('main', { 'a.txt': 'new\n' });
  const whole = personCommits('main', { 'c.txt': 'c\n' });
  const later = personCommits('main', { 'a.txt': 'later\n' });
  await repository.fetch();
  const answers = await Promise.all(
    [start, half, whole, later, sha].map((base) => repository.contains(base, sha)),
  );
  expect(answers).toEqual([false, false, true, true, true]);
  expect([await repository.isAncestor(start, sha), await repository.isAncestor('1'.repeat(40), sha)]).toEqual(
    [true, false],
  );
});

it("gives a refusal of a push in the remote's words", async () => {
  const { url, repository, edit, commit } = await stage();
  edit({ 'a.txt': 'new\n' });
  const { sha } = await commit();
  git(url, 'branch', 'reeve');
  await expect(repository.push(BRANCH, sha, null)).rejects.toMatchObject(
    failure('refused', /'refs\/heads\/reeve' exists/),
  );
  write(url, { '.git/hooks/pre-receive': '#!/bin/sh\necho "Sign your commits" >&2; exit 1' });
  await expect(repository.push(BRANCH, sha, null)).rejects.toMatchObject(
    failure('refused', /Sign your commits/),
  );
});

it('tells a wrong URL, base or token from a remote that is down, and keeps the token off the disk', async () => {
  const { dir, settings, edit, commit } = await stage();
  const site = await serve(dir);
  const open = (changes = {}) =>
    new ProjectRepository({ ...settings, url: `${site.url}/remote`, token: SECRET, ...changes });
  for (const [changes, pattern] of [
    [{ url: join(dir, 'nowhere') }, /does not appear to be a git repository.*\nCheck the Project's repo/],
    [{ url: `${site.url}/nowhere` }, /not found\nCheck the Project's repo/],
    [{ url: 'ftp://127.0.0.1/x' }, /the Project's repo does not take ftp/],
    [{ base: 'mian' }, /no branch "mian".*Project's base/],
    [{ token: 'wrong' }, /Authentication failed.*\nCheck that the Project's token/],
    [{ token: null }, /Check that the Project's token/],
  ] as const)
    await expect(open(changes).fetch()).rejects.toMatchObject(failure('refused', pattern));

  // The same job, after its Project's URL has changed.
  const repository = open();
  const { baseSha } = await repository.fetch();
  edit({ 'a.txt': 'new\n' });
  const { sha } = await commit();
  const options = { message: 'Fix it', since: null, baseSha, protectedPaths: [], hasSecret: () => false };
  expect(await repository.cloneOf('job').commit(options)).toMatchObject({ sha });

  site.trouble = (request, response) => request.method === 'POST' && response.writeHead(502).end();
  await expect(repository.push(BRANCH, sha, null)).rejects.toMatchObject(failure('unsure', /502/));
  site.trouble = (_, response) => response.writeHead(503).end();
  await expect(repository.fetch()).rejects.toMatchObject(failure('temporary', /503/));
  site.trouble = () => false;
  expect(await repository.push(BRANCH, sha, null)).toBe('pushed');
  expect(spawnSync('grep', ['-r', SECRET, settings.stateDir]).status).toBe(1);
  await once(site.close(), 'close');
  await expect(repository.push(BRANCH, sha, null)).rejects.toMatchObject(failure('temporary', /try again/));
});
