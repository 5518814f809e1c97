import { spawnSync } from 'node:child_process';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { stated } from '../limits/stated.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { BRANCH, git, SECRET, stage, write } from './git-stage.ts';

const refusal = (pattern) => ({ type: 'refused', why: expect.stringMatching(pattern) });

/** Does `call` on the clone in another process, which is killed at `point`. */
function killedAt(point, settings, call, job = 'job') {
  const script = `
    const { ProjectRepository } = await import('./src/projects/git/repository.ts');
    await new ProjectRepository(${JSON.stringify(settings)}).cloneOf('${job}').${call};`;
  const { signal, stderr } = spawnSync(
    process.execPath,
    ['--import', 'tsx', '--input-type=module', '-e', script],
    {
      cwd: PROJECT_ROOT,
      env: { ...process.env, REEVE_CRASH_AT: point },
    },
  );
  expect(signal, String(stderr)).toBe('SIGKILL');
}

describe('taking the files', () => {
  it('delivers them as they are, and the same commit when asked again', async () => {
    const { clone, url, edit, commit, deliver, start } = await stage();
    expect(git(clone.path, 'status', '--short', '--branch')).toBe(`## ${BRANCH}`);
    expect(() => git(clone.path, 'push')).toThrow(/No configured push destination/);
    edit({ 'run.log': 'ignored' });
    expect(await commit()).toEqual({ type: 'unchanged' });

    edit({ 'a.txt': 'new\n', 'b.txt': null, 'é\n x ': 'odd', 'bin/go': '#!/bin/sh\n' });
    const made = await commit();
    expect(made.files).toEqual(['a.txt', 'b.txt', 'bin/go', 'é\n x ']);
    expect(await commit({ message: 'Said otherwise' })).toEqual(made);
    expect((await clone.diff()).patch).toContain('-a\n+new\n');
    expect(await deliver()).toBe(made.sha);
    expect(git(url, 'log', '-1', '--format=%P %s', BRANCH)).toBe(`${start} Fix it`);
    expect(git(url, 'ls-tree', BRANCH, 'bin/go')).toMatch(/^100755/);
    expect(git(clone.path, 'status', '--short') + git(clone.path, 'rev-parse', 'HEAD')).toBe(made.sha);
    expect(await commit()).toEqual({ type: 'unchanged' });
  });

  it("runs nothing of the clone's configuration, and mends a .git that is gone", async () => {
    const { dir, clone, edit, deliver, pushed } = await stage();
    git(clone.path, 'checkout', '-b', 'other');
    edit({ 'a.txt': 'committed\n' });
    git(clone.path, 'commit', '-am', 'By the agent');
    const touch = `touch ${dir}/ran`;
    appendFileSync(
      join(clone.path, '.git/config'),
      `[core]\nfsmonitor = ${touch}\n[filter "x"]\nclean = ${touch}\n`,
    );
    edit({
      '.gitattributes': '* filter=x\n',
      '.git/hooks/pre-commit': `#!/bin/sh\n${touch}`,
      '.git/index.lock': '',
    });
    await deliver();
    expect([pushed('a.txt'), existsSync(join(dir, 'ran'))]).toEqual(['committed', false]);

    edit({ '.git': null, 'b.txt': 'more\n' });
    const sha = await deliver();
    expect(git(clone.path, 'fsck', '--no-dangling') + git(clone.path, 'rev-parse', 'HEAD')).toBe(sha);
  });

  it('commits a link as a link, and neither reads nor writes through one', async () => {
    const { dir, url, clone, edit, deliver, personCommits, catchUp } = await stage({ 'docs/x': 'x\n' });
    const outside = join(dir, 'outside');
    write(outside, { x: SECRET });
    edit({ docs: null, '.git': null });
    for (const name of ['docs', '.git', 'out.log']) symlinkSync(outside, join(clone.path, name));
    await deliver();
    expect(git(url, 'ls-tree', BRANCH, 'docs')).toMatch(/^120000/);
    personCommits('main', { '.gitignore': '', 'out.log/y': 'y\n' });
    await catchUp('main');
    expect([readdirSync(outside), readdirSync(join(clone.path, 'out.log'))]).toEqual([['x'], ['y']]);
  });

  it('keeps a submodule, an ignored file that is tracked, and a name that is not UTF-8', async () => {
    const { url, clone, start, edit, catchUp, deliver, changed } = await stage();
    write(url, { 'kept.log': 'kept' });
    if (process.platform === 'linux') writeFileSync(Buffer.from(`${url}/caf\xe9`, 'latin1'), 'x');
    git(url, 'add', '-f', '.');
    git(url, 'update-index', '--add', '--cacheinfo', `160000,${start},lib`);
    git(url, 'commit', '-m', 'Add a submodule');
    await catchUp('main');
    edit({ 'a.txt': 'new\n' });
    await deliver();
    expect([changed(), readdirSync(join(clone.path, 'lib'))]).toEqual([['a.txt'], []]);
  });

  it('refuses edits in a submodule, and not one that was only checked out', async () => {
    const { url, clone, start, edit, catchUp, commit, personCommits } = await stage();
    async function pin(sha) {
      git(url, 'update-index', '--add', '--cacheinfo', `160000,${sha},lib`);
      git(url, 'commit', '-m', 'Pin a submodule');
      await catchUp('main');
    }
    personCommits('main', { '.gitmodules': `[submodule "lib"]\npath = lib\nurl = ${url}\n` });
    await pin(start);
    edit({ 'lib/inner': 'x' });
    expect(await commit()).toEqual(refusal(/in a submodule.*lib\/inner/));
    expect(await clone.hasEditsBeyond(null)).toBe(true);

    edit({ 'lib/inner': null, 'a.txt': 'new\n' });
    git(clone.path, '-c', 'protocol.file.allow=always', 'submodule', 'update', '--init');
    edit({ 'lib/build.log': 'ignored' });
    await pin(git(url, 'rev-parse', 'HEAD'));
    expect(await commit()).toMatchObject({ type: 'commit', files: ['a.txt'] });

    edit({ 'lib/b.txt': 'c\n' });
    expect(await commit()).toEqual(refusal(/delivered: lib\/b.txt\./));
    git(join(clone.path, 'lib'), 'commit', '-am', 'By the agent');
    expect(await commit()).toEqual(refusal(/in a submodule/));
  });

  it('refuses a protected path, a secret and a nested repository, and pushes none of those attempts', async () => {
    const { url, clone, repository, start, edit, commit, deliver } = await stage({ 'ci/run.yml': 'x\n' });
    edit({ 'ci/run.yml': null });
    for (const glob of ['ci', '/ci/', 'ci/**', '**/*.{yaml,yml}'])
      expect(await commit({ protectedPaths: [glob] }), glob).toEqual(refusal(/protected.*ci\/run.yml/));
    expect(await commit({ protectedPaths: ['*.yml', 'c'] })).toMatchObject({ type: 'commit' });

    edit({ '.env': `KEY=${SECRET}`, [`${SECRET}.txt`]: '' });
    const leak = await commit();
    expect(leak).toEqual(refusal(/secret of this run.*\.env/));
    expect(leak.why).not.toContain(SECRET);
    const blob = git(clone.path, 'hash-object', '.env');
    const other = repository.cloneOf('other');
    await other.make('reeve/other', start);
    expect(() => git(other.path, 'cat-file', '-e', blob)).toThrow();

    edit({ '.env': null, [`${SECRET}.txt`]: null });
    git(clone.path, 'init', 'vendor');
    expect(await commit()).toEqual(refusal(/repositories of their own: vendor\//));
    edit({ vendor: null, 'a.txt': 'new\n' });
    await deliver();
    expect(git(url, 'rev-list', '--count', `main..${BRANCH}`)).toBe('1');
  });

  it('refuses a change past the stated size, until it is ignored', async () => {
    const { clone, edit, commit } = await stage();
    const [files = 0, bytes = 0] = stated('A change');
    mkdirSync(join(clone.path, 'built'));
    for (let index = 0; index <= files; index++) writeFileSync(join(clone.path, `built/${index}`), '');
    expect(await commit()).toEqual(refusal(/too large: at least 5001 files/));
    expect(await clone.diff()).toEqual({ patch: '', isCut: true });
    edit({ '.gitignore': 'built\n', 'b.txt': 'line\n'.repeat(300_000) });
    const { patch, isCut } = await clone.diff();
    expect([isCut, patch.endsWith('+line\n'), patch.length <= Number(stated('A diff'))]).toEqual([
      true,
      true,
      true,
    ]);
    truncateSync(join(clone.path, 'a.txt'), bytes + 1);
    expect(await commit()).toEqual(refusal(/too large.*largest are a.txt/));
  });
});

describe("bringing in others' commits", () => {
  it('keeps what a person adds, and does not bring back what they amend away or drop', async () => {
    const { url, clone, edit, deliver, personCommits, catchUp, changed, commit } = await stage();
    edit({ 'a.txt': 'new\n', 'unwanted.txt': 'x\n' });
    await deliver();
    const amended = personCommits(BRANCH, { 'unwanted.txt': null, 'ci.yml': 'theirs\n' }, '--amend');
    edit({ 'b.txt': 'uncommitted\n' });
    expect(await catchUp(BRANCH)).toEqual([]);
    expect(git(clone.path, 'status', '--short')).toBe('M b.txt');
    expect(await commit({ protectedPaths: ['ci.yml'] })).toMatchObject({ type: 'commit' });
    await deliver();
    expect(git(url, 'log', '-1', '--format=%P', BRANCH)).toBe(amended);
    expect(changed()).toEqual(['a.txt', 'b.txt', 'ci.yml']);

    git(url, 'branch', '-f', BRANCH, amended);
    await catchUp(BRANCH);
    expect(await commit()).toEqual({ type: 'unchanged' });
    personCommits(BRANCH, { 'c.txt': 'added\n' });
    edit({ 'd.txt': 'd\n' });
    await catchUp(BRANCH);
    await deliver();
    expect(changed()).toEqual(['a.txt', 'c.txt', 'ci.yml', 'd.txt']);
  });

  it('does not undo base when a person drops a merge of it', async () => {
    const { url, edit, deliver, personCommits, catchUp, pushed } = await stage();
    edit({ 'a.txt': 'new\n' });
    const first = await deliver();
    personCommits('main', { 'one.txt': '1\n' });
    await catchUp('main');
    await deliver();
    personCommits('main', { 'two.txt': '2\n' });
    await catchUp('main');
    git(url, 'branch', '-f', BRANCH, first);
    await catchUp(BRANCH);
    await catchUp('main');
    await deliver();
    expect(['a.txt', 'one.txt', 'two.txt'].map(pushed)).toEqual(['new', '1', '2']);
  });

  it('leaves a conflict in the files, and commits no marker', async () => {
    const { url, repository, edit, read, commit, deliver, personCommits, catchUp } = await stage();
    edit({ 'a.txt': 'ours\n', 'b.txt': 'kept\n' });
    const sha = await deliver();
    const base = personCommits('main', { 'a.txt': 'theirs\n', 'b.txt': null });
    expect(await catchUp('main')).toEqual(['a.txt', 'b.txt']);
    expect(await repository.conflicts(base, sha)).toEqual(['a.txt', 'b.txt']);
    expect(read('a.txt')).toBe('<<<<<<< yours\nours\n=======\ntheirs\n>>>>>>> incoming\n');
    // To leave a file that has no markers as it is resolves it.
    expect(await catchUp(BRANCH)).toEqual(['a.txt']);
    expect(await commit()).toEqual(refusal(/conflict markers: a.txt\./));
    edit({ 'a.txt': 'ours\n=======\ntheirs\n' });
    expect(await commit()).toEqual(refusal(/conflict markers: a.txt\./));
    edit({ 'a.txt': 'both\n', 'notes.md': 'Heading\n=======\n' });
    await deliver();
    expect(git(url, 'log', '-1', '--format=%P', BRANCH)).toBe(`${sha} ${base}`);
  });

  it('leaves out a file that lay in the clone during a merge and is ignored later', async () => {
    const { edit, deliver, personCommits, catchUp, changed } = await stage();
    edit({ '.env': SECRET });
    personCommits('main', { 'c.txt': 'c\n' });
    await catchUp('main');
    edit({ '.gitignore': '.env\n' });
    await deliver();
    expect(changed()).toEqual(['.gitignore']);
  });
});

describe('after a kill', () => {
  it('makes a half-made clone again, and keeps a folder that it cannot account for', async () => {
    const { settings, repository, start } = await stage();
    killedAt('clone:made', settings, `make('${BRANCH}', '${start}')`, 'second');
    const clone = repository.cloneOf('second');
    expect(clone.exists()).toBe(false);
    await clone.make(BRANCH, start);
    clone.markSetUp();
    expect([git(clone.path, 'status', '--short'), clone.isSetUp()]).toEqual(['', true]);

    const own = join(settings.stateDir, 'clones/.reeve/second');
    write(own, { 'lineage.json': null });
    await clone.make(BRANCH, start);
    expect([clone.isSetUp(), readdirSync(own).some((name) => name.startsWith('lost-'))]).toEqual([
      false,
      true,
    ]);
    expect(await clone.hasEditsBeyond(null)).toBe(true);
    clone.moveTo(`${clone.path}.removed`);
    expect([clone.path, own].filter(existsSync)).toEqual([]);
  });

  it.each(['clone:writing@4', 'clone:written'])(
    'ends a merge that stopped at %s, and loses no edit',
    async (point) => {
      const lines = (first, last) => `${first}\n2\n3\n4\n5\n${last}\n`;
      const { settings, repository, edit, read, personCommits, catchUp } = await stage({
        'z.txt': lines(1, 6),
      });
      edit({ 'a.txt': 'ours\n', 'mine.txt': 'mine\n' });
      const base = personCommits('main', {
        'a.txt': 'theirs\n',
        'b.txt': null,
        'c/b.txt': 'b\n',
        'z.txt': lines('top', 6),
      });
      await repository.fetch();
      killedAt(point, settings, `bringIn('${base}')`);
      edit({ 'z.txt': read('z.txt').replace('6', 'bottom') });
      expect(await catchUp('main')).toEqual(['a.txt']);
      expect(['a.txt', 'mine.txt', 'c/b.txt', 'z.txt'].map(read)).toEqual([
        '<<<<<<< yours\nours\n=======\ntheirs\n>>>>>>> incoming\n',
        'mine\n',
        'b\n',
        lines('top', 'bottom'),
      ]);
    },
  );

  it('builds on a push that it was never told of', async () => {
    const { repository, edit, commit, deliver, personCommits, catchUp, pushed } = await stage();
    edit({ 'a.txt': 'first\n' });
    await repository.push(BRANCH, (await commit()).sha, null);
    edit({ 'a.txt': 'second\n' });
    personCommits(BRANCH, { 'c.txt': 'c\n' });
    expect(await catchUp(BRANCH)).toEqual([]);
    await deliver();
    expect(['a.txt', 'c.txt'].map(pushed)).toEqual(['second', 'c']);
  });
});
