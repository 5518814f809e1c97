import { mkdirSync, symlinkSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { openSource } from '../../src/git/source.ts';
import { issue, sandbox, until } from '../support/index.ts';

const open = (repoDir, options = {}) =>
  openSource({ repoDir, specsPath: 'specs', ref: 'HEAD', worktree: false, ...options });
const load = async (source) => source.load(await source.head());
const names = async (source) => (await load(source)).resources.map(({ name }) => name).sort();
const refused = (pattern) => ({ kind: 'refused', message: expect.stringMatching(pattern) });

function committed() {
  const repo = sandbox();
  return { ...repo, first: repo.commit({ 'specs/a.yaml': issue('a') }) };
}

afterEach(() => {
  vi.unstubAllEnvs();
});

describe('reading a commit', () => {
  it('reads what is committed, and names the edits that it ignores', async () => {
    const repo = committed();
    repo.write({
      'specs/a.yaml': issue('edited'),
      'specs/new é/b c.yml': issue('b'),
      'specs/notes.md': '',
      'x.yaml': '',
    });
    repo.write({ '.git/index.lock': '' });
    const source = open(repo.dir);
    expect(await source.head()).toBe(repo.first);
    expect(await names(source)).toEqual(['a']);
    expect(await source.uncommitted()).toEqual(['specs/a.yaml', 'specs/new é/b c.yml']);
  });

  it('reads a subfolder of a repository, with odd names at any depth', async () => {
    const repo = committed();
    repo.commit({
      'tëam one/specs/dé ep/"b".YAML': issue('b'),
      'tëam one/specs/README.md': '{',
      'tëam one/specs2/c.yaml': '{',
    });
    repo.write({ 'tëam one/specs/d.json': '{}' });
    const source = open(repo.path('tëam one'));
    expect(await load(source)).toMatchObject({
      resources: [{ file: 'specs/dé ep/"b".YAML' }],
      diagnostics: [],
    });
    expect(await source.uncommitted()).toEqual(['specs/d.json']);
    expect(await names(open(repo.path('tëam one/specs'), { specsPath: '.' }))).toEqual(['b']);
  });

  it('follows a force push, a detached HEAD and an annotated tag', async () => {
    const repo = committed();
    const source = open(repo.dir);
    const second = repo.commit({ 'specs/b.yaml': issue('b') });
    repo.git('tag', '-a', 'v1', '-m', 'v1');
    expect(await names(source)).toEqual(['a', 'b']);
    repo.git('reset', '--hard', repo.first);
    expect(await names(source)).toEqual(['a']);
    repo.git('checkout', '--detach', second);
    expect(await source.head()).toBe(second);
    expect(await open(repo.dir, { ref: 'v1' }).head()).toBe(second);
  });

  it.each([
    ['shallow clone', (dir) => ['clone', '--depth=1', `file://${dir}`, '../copy']],
    ['bare clone', (dir) => ['clone', '--bare', dir, '../copy']],
    ['linked worktree', () => ['worktree', 'add', '../copy']],
  ])('reads a %s', async (_, command) => {
    const repo = committed();
    const second = repo.commit({ 'specs/b.yaml': issue('b') });
    repo.git(...command(repo.dir));
    const source = open(repo.path('../copy'));
    expect([await source.head(), await names(source), await source.uncommitted()]).toEqual([
      second,
      ['a', 'b'],
      [],
    ]);
  });

  it("is not misled by the variables of another repository's hook", async () => {
    const [repo, other] = [committed(), sandbox()];
    other.commit({ 'specs/other.yaml': issue('other') });
    vi.stubEnv('GIT_DIR', other.path('.git'));
    vi.stubEnv('GIT_INDEX_FILE', other.path('.git/index'));
    vi.stubEnv('GIT_CONFIG_COUNT', '1');
    vi.stubEnv('GIT_CONFIG_KEY_0', 'safe.directory');
    vi.stubEnv('GIT_CONFIG_VALUE_0', repo.dir);
    vi.stubEnv('GIT_CONFIG_GLOBAL', '/dev/null');
    expect([await names(open(repo.dir)), await open(repo.dir).uncommitted()]).toEqual([['a'], []]);
  });
});

describe('reading the files on disk', () => {
  it('moves with their content and nothing else', async () => {
    const repo = committed();
    const source = open(repo.dir, { worktree: true });
    const before = await source.head();
    repo.write({ 'specs/a.yaml': issue('a'), 'specs/notes.md': '' });
    symlinkSync('user@host.1', repo.path('specs/.#a.yaml'));
    expect(await source.head()).toBe(before);
    repo.write({ 'specs/a.yaml': issue('b') });
    expect(await names(source)).toEqual(['b']);
    await expect(source.load(before)).rejects.toMatchObject(refused(/changed while/));
  });

  it('serves a folder that is not in git, or that git ignores', async () => {
    const [plain, repo] = [sandbox({ git: false }), sandbox()];
    plain.write({ 'specs/a.yaml': issue('a') });
    repo.commit({ '.gitignore': 'scratch/', 'scratch/specs/a.yaml': issue('a') });
    for (const dir of [plain.dir, repo.path('scratch')]) {
      expect(await open(dir).head()).toMatch(/^worktree:\w+$/);
      expect(await names(open(dir))).toEqual(['a']);
      await expect(open(dir, { ref: 'main' }).head()).rejects.toMatchObject(refused(/not in git/));
    }
  });
});

describe('a source that cannot be read', () => {
  it('says to commit when there is no commit', async () => {
    await expect(open(sandbox().dir).head()).rejects.toMatchObject(refused(/no commit yet.*--worktree/));
  });

  it.each(['nope', '--all', '^HEAD', 'HEAD..HEAD', 'HEAD:specs', 'a'.repeat(40)])(
    'refuses the ref %s',
    async (ref) => {
      await expect(open(committed().dir, { ref }).head()).rejects.toMatchObject(
        refused(/no branch, tag or commit/),
      );
    },
  );

  it('tells a commit without the specs folder apart', async () => {
    const repo = committed();
    const commit = repo.commit({ specs: null });
    expect((await load(open(repo.dir))).missingFolder).toContain(
      `no folder specs in commit ${commit.slice(0, 7)}`,
    );
    await expect(open(repo.dir, { worktree: true }).head()).rejects.toMatchObject(
      refused(/no file or folder/),
    );
  });

  it.each(['.git/HEAD', '.git/refs/heads/main', '.git/config'])(
    'does not take a damaged %s for no git',
    async (file) => {
      const repo = committed();
      repo.write({ [file]: '[garbage' });
      await expect(open(repo.dir).head()).rejects.toMatchObject(refused(/git cannot read/));
    },
  );

  it('does not fall through a damaged repository to the one around it', async () => {
    const repo = committed();
    mkdirSync(repo.path('inner/.git'), { recursive: true });
    await expect(open(repo.path('inner')).head()).rejects.toMatchObject(refused(/inner\/.git is damaged/));
  });

  it('names a file whose content is lost', async () => {
    const repo = committed();
    const blob = repo.git('rev-parse', 'HEAD:specs/a.yaml');
    repo.write({ [`.git/objects/${blob.slice(0, 2)}/${blob.slice(2)}`]: null });
    await expect(load(open(repo.dir))).rejects.toMatchObject(refused(/git cannot read/));
  });

  it('says when git is missing', async () => {
    const repo = committed();
    vi.stubEnv('PATH', repo.dir);
    await expect(open(repo.dir).head()).rejects.toMatchObject(refused(/git is not on the PATH/));
    expect(await names(open(repo.dir, { worktree: true }))).toEqual(['a']);
  });

  it.runIf(process.getuid() === 0)("passes on git's remedy for a folder that someone else owns", async () => {
    const repo = committed();
    vi.stubEnv('HOME', repo.env.HOME);
    await repo.spawn('chown', ['-R', '12345', '.']).exited;
    await expect(open(repo.dir).head()).rejects.toMatchObject(refused(/dubious ownership.*safe\.directory/));
  });

  it('refuses links and submodules by name', async () => {
    const repo = committed();
    symlinkSync('../elsewhere', repo.path('specs/link'));
    repo.git('clone', '.', 'specs/module');
    repo.commit();
    await expect(load(open(repo.dir))).rejects.toMatchObject(
      refused(/specs\/link is a symbolic link,\nspecs\/module is a submodule/),
    );
    await expect(load(open(repo.dir, { worktree: true }))).rejects.toMatchObject(
      refused(/specs\/link is a symbolic link/),
    );
  });
});

describe('watching', () => {
  it.each([
    ['commits', false, (repo, name) => repo.commit({ [`specs/${name}.yaml`]: issue(name) })],
    ['edits', true, (repo, name) => repo.write({ [`specs/deep/${name}.yaml`]: issue(name) })],
  ])('notices %s, from before the first one', async (_, worktree, change) => {
    const repo = sandbox();
    const source = open(repo.dir, { worktree });
    let seen = [];
    const stop = await source.watch(async () => {
      seen = await names(source).catch(() => []);
    });
    for (const name of ['a', 'b', 'c']) {
      change(repo, name);
      await until(() => seen.includes(name));
    }
    await stop();
    expect(seen).toEqual(['a', 'b', 'c']);
  });
});
