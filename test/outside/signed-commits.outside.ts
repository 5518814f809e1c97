import { chmodSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { agent, issue, resource, until } from '../support/index.ts';
import { withSigners } from './signers.ts';

const note = (name) => ({ [`specs/${name}.yaml`]: issue(name, {}) });
const held = (applied, why) => ({ code: 1, applied, why: expect.stringContaining(why) });
const NO_FLAG = { REEVE_TRUSTED_KEYS: '' };

describe.each(['local', 'remote'])('from a %s source', (source) => {
  it.each(['ssh', 'pgp'])(
    'holds unsigned, wrongly signed and edited commits while recovery goes on (%s)',
    async (kind) => {
      const box = withSigners(source);
      const [listed, other] = [box[kind]('a'), box[kind]('b')];
      box.list(listed.key);
      // Its first run outlives the reconciler and then fails, so that only recovery can finish the issue.
      const script = `if [ -e ~/log ]; then reeve issue done; else echo began > ~/log; until [ -e ~/go ]; do sleep 0.05; done; exit 1; fi`;
      const good = listed.push({ 'specs/all.yaml': agent('a', script) + issue('i', { assigneeAgent: 'a' }) });
      const first = box.start('reconcile --once');
      await until(() => box.exists('../log'));
      process.kill(first.pid, 'SIGKILL');
      await first.exited;

      box.push(note('unsigned'));
      box.write({ '../go': '' });
      expect(await box.once()).toMatchObject(held(good, 'is held: its commit is unsigned'));
      expect(await box.statuses()).toEqual({ i: 'done' });
      other.push(note('unlisted'));
      expect(await box.once()).toMatchObject(held(good, `${other.fingerprint}, which is not listed`));
      const signed = listed.push();
      box.commit(note('edited'));
      const tree = box.git('rev-parse', 'HEAD^{tree}');
      box.git('reset', '--hard', signed);
      box.edit((text) => text.replace(/^tree \w+/, `tree ${tree}`));
      expect(await box.once('--allow-prune')).toMatchObject(held(good, 'edited after it was signed'));
      const { revision, needsPerson } = await box.json('status');
      expect(revision).toMatchObject({ trustedKeys: box.keys, signer: null, problem: { kind: 'untrusted' } });
      expect(needsPerson).toMatchObject([{ kind: 'revision' }]);

      const reviewed = listed.push();
      expect(await box.once()).toMatchObject({ code: 0, applied: reviewed });
      expect(Object.keys(await box.statuses()).sort()).toEqual(['edited', 'i', 'unlisted', 'unsigned']);
      expect((await box.reeve('status')).stdout).toMatch(/Signed by:? +a@example.com/);
    },
  );

  it('takes the signature of the tag that --ref names, or of its commit', async () => {
    const box = withSigners(source);
    const [a, b, other] = [box.ssh('a'), box.pgp('b'), box.ssh('other')];
    box.list(a.key, b.key);
    const first = box.push(note('one'));
    box.git('tag', '--annotate', '--message', 'Release', 'v1');
    box.publish();
    expect(await box.once('--ref v1')).toMatchObject(held(null, 'its commit and its tag v1 are unsigned'));
    other.tag('v1');
    expect(await box.once('--ref v1')).toMatchObject(held(null, 'its tag v1 is signed by SSH key'));
    b.tag('v1');
    expect(await box.once()).toMatchObject(held(null, 'its commit is unsigned'));
    expect(await box.once('--ref v1')).toMatchObject({ code: 0, applied: first });

    const second = box.push(note('two'));
    a.tag('v2');
    expect(await box.once('--ref refs/tags/v2')).toMatchObject({ code: 0, applied: second });
    box.git('update-ref', 'refs/tags/v3', 'refs/tags/v1');
    box.publish();
    expect(await box.once('--ref v3')).toMatchObject(held(second, 'signed under another name, v1'));

    box.git('tag', 'light', a.push(note('three')));
    const third = box.publish();
    expect(await box.once('--ref light')).toMatchObject({ code: 0, applied: third });
  });

  it('follows the list while it runs, and the store holds other commands to it', async () => {
    const box = withSigners(source);
    const [a, b] = [box.ssh('a'), box.ssh('b')];
    const revision = async () => (await box.json('status')).revision;
    const unsigned = box.push(note('one'));
    await box.once('', NO_FLAG);
    box.list(a.key);
    const daemon = box.start('reconcile --poll-interval 0.2');
    await until(async () => (await revision()).problem?.message.includes('was applied earlier and stays'));
    const commit = b.push(note('two'));
    await until(async () => (await revision()).attempted === commit);
    expect(await box.once('', NO_FLAG)).toMatchObject(held(unsigned, b.fingerprint));

    box.list(a.key, b.key);
    await until(async () => (await revision()).applied === commit);
    box.list(a.key);
    await until(async () => (await revision()).problem?.message.includes('stays, but is not trusted'));
    await daemon.kill();
    box.list(b.key);
    expect(await box.once('', NO_FLAG)).toMatchObject({ code: 0, applied: commit });
  });
});

it("runs no Tool, instructions or program of a remote's held commit, and fetches none of its submodules", async () => {
  const box = withSigners('remote');
  const a = box.ssh('a');
  box.list(a.key);
  const specs =
    resource('Tool', 'show', { command: ['sh', 'show.sh'], sideEffect: 'read_only' }) +
    agent('a', 'echo "$(head -1) $(reeve call show)" >> ~/log; reeve issue done', {
      instructionsFile: 'rules',
      tools: ['show'],
    });
  const good = a.push({ 'specs/all.yaml': specs, rules: 'signed\n', 'show.sh': 'printf signed' });
  await box.once();
  box.write({
    '.gitmodules': `[submodule "part"]\npath = part\nurl = ${box.path('../nowhere')}\n`,
    'part/.keep': '',
  });
  box.commit({
    part: null,
    rules: 'unsigned\n',
    'show.sh': 'printf unsigned',
    'specs/b.yaml': agent('b', 'true'),
  });
  box.git('update-index', '--add', '--cacheinfo', `160000,${good},part`);
  box.git('commit', '--message', 'Add a part');
  box.publish();
  await box.json('issue create --title Work --agent a');
  const { stderr, ...result } = await box.once();
  expect(result).toEqual(held(good, 'unsigned'));
  expect(stderr).not.toContain('submodule');
  expect(box.log()).toEqual(['signed signed']);

  const { checks } = JSON.parse((await box.reeve('doctor -o json', { env: NO_FLAG })).stdout);
  expect(checks.filter(({ status }) => status === 'failed')).toMatchObject([{ check: 'signature' }]);
  expect(checks.map(({ subject }) => subject).join()).toMatch(/agent\/a(?!.*agent\/b)/);
  box.git('commit', '--amend', '--no-edit');
  expect((await box.once('--trusted-keys none')).stderr).toContain('submodule');
});

it('reads the signed commit itself, whatever a replace ref puts in its place', async () => {
  const box = withSigners();
  const a = box.ssh('a');
  box.list(a.key);
  const signed = a.push(note('signed'));
  const unsigned = box.commit(note('unsigned'));
  box.git('config', 'core.useReplaceRefs', 'true');
  box.git('replace', unsigned, signed);
  expect(await box.once()).toMatchObject(held(null, 'unsigned'));
  box.git('replace', '--delete', unsigned);
  box.git('update-ref', 'HEAD', signed);
  box.git('replace', signed, unsigned);
  expect(await box.once()).toMatchObject({ code: 0, applied: signed });
  expect(Object.keys(await box.statuses())).toEqual(['signed']);
});

it('verifies nothing in an idle pass, and applies nothing again for a change to the list', async () => {
  const box = withSigners();
  const a = box.ssh('a');
  box.list(a.key);
  a.push(note('one'));
  await box.once();
  box.list(a.key, '# A comment\n');
  expect(await box.once()).toMatchObject({ code: 0, stderr: '' });
  box.write({ '../bin/ssh-keygen': null });
  box.write({ '../bin/ssh-keygen': '#!/bin/sh\nexit 1\n' });
  chmodSync(box.path('../bin/ssh-keygen'), 0o755);
  expect(await box.once()).toMatchObject({ code: 0, stderr: '' });
  box.list(a.key);
  expect((await box.once()).why).toContain(
    'ssh-keygen, which checks signatures, is too old or does not work',
  );
});

it('has doctor check the file, the programs and the revision', async () => {
  const box = withSigners();
  const [a, b] = [box.ssh('a'), box.pgp('b')];
  box.list(a.key, 'a stray line\n', b.key);
  b.push(note('one'));
  const { checks } = await box.json('doctor');
  expect(
    Object.fromEntries(checks.map(({ check, status, message }) => [check, `${status}: ${message}`])),
  ).toMatchObject({
    'trusted-keys': `warning: ${box.keys} (no key could be read on line 2)`,
    'ssh-keygen': 'ok: it works, for 1 SSH key',
    gpg: 'ok: it works, for 1 PGP key',
    signature: expect.stringMatching(/^ok: .* signed by b@example.com/),
    'working-tree': expect.stringMatching(/^warning: .*file:\/\//),
  });
});
