import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { withOrigin } from '../remote/origin.ts';
import { program } from './programs.ts';

/** A clone and its remote, with people who can sign. Reeve is given `../keys`, and reads the remote or the clone. */
export function withSigners(source = 'local') {
  const box = withOrigin(onTestFinished);
  const keys = box.path('../keys');
  mkdirSync(box.path('../bin'));
  mkdirSync(box.path('../.gnupg'), { mode: 0o700 });
  for (const name of ['ssh-keygen', 'gpg']) symlinkSync(program(name), box.path(`../bin/${name}`));
  Object.assign(box.env, { PATH: `${box.path('../bin')}:${box.env.PATH}`, REEVE_TRUSTED_KEYS: keys });
  if (source === 'local') box.env.REEVE_REPO = box.dir;

  const run = (name, args, input = '') =>
    execFileSync(program(name), args, { env: box.env, cwd: box.path('..'), input, stdio: 'pipe' });
  const gpg = (...args) => run('gpg', ['--batch', ...args]);
  onTestFinished(() => run('gpgconf', ['--kill', 'all']));

  function signer(settings) {
    const git = (...args) => box.git(...settings.flatMap((setting) => ['-c', setting]), ...args);
    return {
      push(files = {}) {
        box.commit(files);
        git('commit', '--quiet', '--amend', '--allow-empty', '--no-edit', '--gpg-sign');
        return publish();
      },
      tag(name) {
        git('tag', '--force', '--sign', '--message', 'Release', name);
        publish();
      },
    };
  }

  function publish() {
    box.git('push', '--quiet', '--force', '--tags', 'origin', 'HEAD');
    return box.git('rev-parse', 'HEAD');
  }

  function ssh(name, type = 'ed25519') {
    run('ssh-keygen', ['-q', '-t', type, '-N', '', '-C', `${name}@example.com`, '-f', name]);
    const fingerprint = run('ssh-keygen', ['-l', '-f', name]).toString().split(' ')[1];
    const using = (file) => signer(['gpg.format=ssh', `user.signingkey=${box.path(`../${file}`)}`]);
    return { ...using(name), using, fingerprint, key: box.read(`../${name}.pub`) };
  }

  /** The key is made in the keyring of the user who runs Reeve, which trusts it ultimately. */
  function pgp(name, { expiry = 'never', usage = 'sign', options = [] } = {}) {
    const id = `${name}@example.com`;
    gpg(...options, '--passphrase', '', '--quick-generate-key', id, 'ed25519', usage, expiry);
    const fingerprint = /^fpr:+(\w+)/m.exec(gpg('--with-colons', '--list-keys', id).toString())[1];
    if (usage !== 'sign') gpg('--passphrase', '', '--quick-add-key', fingerprint, 'ed25519', 'sign');
    const certificate = readFileSync(box.path(`../.gnupg/openpgp-revocs.d/${fingerprint}.rev`), 'utf8');
    return {
      ...signer([`user.signingkey=${fingerprint}`]),
      fingerprint,
      key: gpg('--armor', '--export', id).toString(),
      binary: gpg('--export', id),
      revocation: certificate.slice(certificate.indexOf(':-----BEGIN') + 1),
    };
  }

  /** Rewrites the newest commit and keeps its signature. */
  function edit(change) {
    box.write({ '../object': change(`${box.git('cat-file', 'commit', 'HEAD')}\n`) });
    box.git('reset', '--quiet', '--hard', box.git('hash-object', '-w', '-t', 'commit', '../object'));
    return publish();
  }

  async function once(flags = '', env = {}) {
    const { code, stdout, stderr } = await box.reeve(`reconcile --once -o json ${flags}`, { env });
    if (!stdout) throw new Error(stderr);
    const { applied, problem } = JSON.parse(stdout);
    return { code, applied, why: problem?.message, stderr };
  }

  const list = (...parts) => box.write({ '../keys': Buffer.concat(parts.map((part) => Buffer.from(part))) });
  return { ...box, keys, list, run, gpg, ssh, pgp, edit, publish, once };
}
