import { chmodSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openSource } from '../../src/git/source.ts';
import { withSigners } from './signers.ts';

/** Asks a new source, in this process, who signed the newest commit. It answers with the signer or the refusal. */
function withVerdicts() {
  const box = withSigners();
  mkdirSync(box.path('../tmp'));
  for (const name of ['PATH', 'HOME']) vi.stubEnv(name, box.env[name]);
  vi.stubEnv('TMPDIR', box.path('../tmp'));
  onTestFinished(() => vi.unstubAllEnvs());
  async function verdict(ref = undefined) {
    const source = openSource({
      repoDir: box.dir,
      specsPath: 'specs',
      ref,
      worktree: false,
      trustedKeys: box.keys,
    });
    const { signer, refusal } = await source.verify(await source.head());
    return signer ? `signed by ${signer}` : refusal;
  }
  return { ...box, verdict };
}

const good = (name) => new RegExp(`^signed by ${name}@example.com \\((SSH|PGP) key `);

it('finds every key in a file that was put together from all that people have', async () => {
  const box = withVerdicts();
  const [a, b, c] = [box.ssh('a'), box.ssh('b', 'rsa'), box.ssh('c', 'ecdsa')];
  const [d, e, f] = [box.pgp('d'), box.pgp('e', { usage: 'cert' }), box.pgp('f')];
  const crlf = (text) => text.replaceAll('\n', '\r\n');
  box.list(
    crlf(`\ufeff# Who may deploy: é\n\na@example.com,other@example.com namespaces="file,git" ${a.key}`),
    f.binary,
    `\ufeff${b.key}`,
    crlf(d.key.replace('\n\n', '\nComment: From a forge\n\n')).trimEnd(),
    e.key.trimEnd(),
    `command="echo \\"a, b\\"",no-pty ${c.key}`,
  );
  for (const [name, signer] of Object.entries({ a, b, c, d, e, f })) {
    signer.push({ 'é.txt': name });
    expect(await box.verdict()).toMatch(good(name));
    expect(await box.verdict()).toContain(signer.fingerprint);
  }
  expect(readdirSync(box.path('../tmp')).filter((name) => name.startsWith('reeve'))).toEqual([]);
  expect(
    (await box.spawn('grep', ['-rls', `${box.path('../tmp')}/[r]eeve-keys`, ...commandLines()]).exited)
      .stdout,
  ).toBe('');
});

const commandLines = () =>
  readdirSync('/proc').flatMap((pid) =>
    /^\d+$/.test(pid) ? [`/proc/${pid}/cmdline`, `/proc/${pid}/environ`] : [],
  );

it.each(['ssh', 'pgp'])('tells an unlisted %s key from an edited commit', async (kind) => {
  const box = withVerdicts();
  const [listed, other] = [box[kind]('a'), box[kind]('b')];
  box.list(listed.key, 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIcut\n');
  other.push();
  expect(await box.verdict()).toContain(
    `${other.fingerprint}, which is not listed in ${box.keys} (no key could be read`,
  );
  listed.push();
  box.edit((text) => text.replace('Change specs', 'Change more'));
  expect(await box.verdict()).toContain('edited after it was signed');
  listed.push();
  box.edit((text) => text.replace(/(gpgsig .*\n)(.*\n){2}/, '$1'));
  expect(await box.verdict()).toContain('does not match its signature');
});

it("holds to an SSH key's dates, namespaces and revocation, whatever date the commit gives", async () => {
  const box = withVerdicts();
  const a = box.ssh('a');
  box.env.GIT_COMMITTER_DATE = '2019-01-01T00:00:00Z';
  a.push();
  for (const [lines, answer] of [
    [`a@example.com valid-before="20200101" ${a.key}`, 'which has expired'],
    [`expiry-time="20200101" ${a.key}`, 'which has expired'],
    [`a@example.com valid-after="29990101" ${a.key}`, 'not yet valid'],
    [`a@example.com namespaces="file" ${a.key}`, 'namespace'],
    [`a@example.com namespaces="file ${a.key}`, 'lists no key'],
    [`a@example.com cert-authority ${a.key}`, 'is signed by SSH key'],
    [`${a.key}@revoked ${a.key}`, 'which is revoked'],
    [`# ${a.key}`, 'lists no key'],
    [box.read('../a'), 'holds a private key'],
    [`a@example.com namespaces="file" ${a.key}a@example.com valid-before="29990101" ${a.key}`, good('a')],
    [Buffer.from(`\ufeff${a.key}`, 'utf16le'), good('a')],
  ]) {
    box.list(lines);
    expect(await box.verdict(), String(lines)).toMatch(answer);
  }
});

it('takes a certificate from a listed authority, for the names that it is listed for', async () => {
  const box = withVerdicts();
  const [authority, a] = [box.ssh('authority'), box.ssh('a')];
  box.run('ssh-keygen', ['-q', '-s', 'authority', '-I', 'a', '-n', 'a@example.com', 'a.pub']);
  a.using('a-cert.pub').push();
  box.list(`*@example.com cert-authority ${authority.key}`);
  expect(await box.verdict()).toMatch(good('a'));
  box.list(`*@example.org cert-authority ${authority.key}`);
  expect(await box.verdict()).toContain('which cannot be used');
  box.list(authority.key);
  expect(await box.verdict()).toContain('which is not listed');
});

it('refuses a PGP key that has expired or is revoked, and takes one that was renewed', async () => {
  const box = withVerdicts();
  box.write({ '../.gnupg/gpg.conf': 'faked-system-time 20200101T000000!\n' });
  const a = box.pgp('a', { expiry: '1y' });
  a.push();
  box.write({ '../.gnupg/gpg.conf': null });
  box.list(a.key);
  expect(await box.verdict()).toContain(`${a.fingerprint}, which has expired`);
  box.gpg('--quick-set-expire', a.fingerprint, 'never');
  const renewed = box.gpg('--export', a.fingerprint);
  box.list(a.key, renewed);
  expect(await box.verdict()).toMatch(good('a'));
  box.list(a.revocation, renewed);
  expect(await box.verdict()).toContain('which is revoked');
  box.list(box.gpg('--export-secret-keys'));
  expect(await box.verdict()).toContain('holds a private key');
});

it("takes no key or program from git's configuration, or from the user's keyring", async () => {
  const box = withVerdicts();
  const [listed, a, b] = [box.pgp('listed'), box.ssh('a'), box.pgp('b')];
  const commits = [a.push(), b.push(), listed.push()];
  box.list(listed.key);
  box.write({ '../signers': `* ${a.key}`, '../yes': '#!/bin/sh\ntouch "$0.ran"\n' });
  chmodSync(box.path('../yes'), 0o755);
  box.git('config', 'gpg.ssh.allowedSignersFile', box.path('../signers'));
  for (const commit of commits) box.git('verify-commit', commit);
  for (const name of ['gpg.program', 'gpg.ssh.program'])
    box.git('config', '--global', name, box.path('../yes'));
  box.git('config', 'gpg.minTrustLevel', 'ultimate');
  expect(await box.verdict(commits[0])).toContain('not listed');
  expect(await box.verdict(commits[1])).toContain('not listed');
  expect(await box.verdict(commits[2])).toMatch(good('listed'));
  expect(box.exists('../yes.ran')).toBe(false);
});

it('verifies a merge with a signed tag in it, and a repository of SHA-256 objects', async () => {
  const box = withVerdicts();
  const a = box.ssh('a');
  box.list(a.key);
  const signing = ['-c', 'gpg.format=ssh', '-c', `user.signingkey=${box.path('../a')}`];
  const base = box.commit();
  box.commit({ file: 'new' });
  a.tag('v1');
  box.git('reset', '--hard', base);
  box.git('merge', '--no-ff', '--no-edit', 'v1');
  expect(await box.verdict()).toContain('its commit is unsigned');
  box.git(...signing, 'commit', '--amend', '--no-edit', '-S');
  expect(await box.verdict()).toMatch(good('a'));

  box.write({ '.git': null });
  box.git('init', '--object-format=sha256');
  box.git(...signing, 'commit', '--allow-empty', '-S', '-m', 'Begin');
  expect(await box.verdict()).toMatch(good('a'));
});

it('names the program that is missing, and a temporary folder that is', async () => {
  const box = withVerdicts();
  const [a, b] = [box.ssh('a'), box.pgp('b')];
  box.list(a.key, b.key);
  const commits = [a.push(), b.push()];
  b.tag('v1');
  vi.stubEnv('TMPDIR', box.path('../nowhere'));
  expect(await box.verdict()).toContain('set TMPDIR');
  vi.stubEnv('TMPDIR', box.path('../tmp'));
  mkdirSync(box.path('../only-git'));
  symlinkSync(`${box.git('--exec-path')}/git`, box.path('../only-git/git'));
  vi.stubEnv('PATH', box.path('../only-git'));
  expect(await box.verdict(commits[0])).toMatch(/^ssh-keygen, .* is not on the PATH. Install OpenSSH/);
  expect(await box.verdict('v1')).toMatch(/^gpg, .* is not on the PATH. Install GnuPG/);
});

it("gives the fingerprint of a forge's PGP key to a list of SSH keys alone", async () => {
  const box = withVerdicts();
  const forge = box.pgp('forge');
  box.list(box.ssh('a').key);
  forge.push();
  expect(await box.verdict()).toContain(`PGP key ${forge.fingerprint}, which is not listed`);
});

it('does not take a message that a listed key signed for the signature of a commit', async () => {
  const box = withVerdicts();
  box.list(box.pgp('a').key);
  const message = box.run('gpg', ['--batch', '--armor', '--sign'], 'Hello').toString().trimEnd();
  box.commit();
  box.edit((text) => text.replace('\n\n', `\ngpgsig ${message.replaceAll('\n', '\n ')}\n\n`));
  expect(await box.verdict()).toContain('does not match its signature');
});
