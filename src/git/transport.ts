import { spawn } from 'node:child_process';
import { codeOf, ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Remote } from '../system/places.ts';
import { GitMissingError, gitVariables } from './git-process.ts';

/** How the operator has told git to connect. */
const CONNECTION_VARIABLES = /^GIT_(SSH|SSH_COMMAND|SSH_VARIANT|SSL_\w+|PROXY_\w+|HTTP_\w+)$/;
const MAX_STDERR_LENGTH = 8000;

const NO_PROMPTS = {
  // Empty, not unset: git would go on to core.askPass and SSH_ASKPASS.
  GIT_ASKPASS: '',
  SSH_ASKPASS: undefined,
  SSH_ASKPASS_REQUIRE: 'never',
  DISPLAY: undefined,
  GCM_INTERACTIVE: 'never',
};

const GIVE_LOGIN = `!f() { printf 'username=%s\\npassword=%s\\n' "$REEVE_GIT_USERNAME" "$REEVE_GIT_PASSWORD"; }; f`;

/** The process groups in flight. They have no terminal, so nothing else would end them with Reeve. */
const groups = new Set<number>();
process.once('exit', () => groups.forEach(killGroup));

export class RemoteTimeoutError extends ReeveError {
  constructor({ url, timeoutMs }: Remote) {
    const remedy = 'Check the network, or raise --git-timeout.';
    super('refused', `${oneLine(url)} did not answer within ${timeoutMs / 1000} s. ${remedy}`);
  }
}

/**
 * Runs a git command that reaches the remote, and returns its output. It has a session of its own, so
 * that ssh finds no terminal to ask on, and a timeout ends git's helpers too.
 */
export function reachRemote(remote: Remote, args: string[]): Promise<string> {
  const { signal, timeoutMs } = remote;
  if (signal?.aborted) return Promise.reject(signal.reason);
  return new Promise((resolve, reject) => {
    const child = spawn('git', [...settingsFor(remote), ...args], {
      // Outside any repository, whose configuration would otherwise apply.
      cwd: '/',
      env: environmentFor(remote),
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const { pid } = child;
    let [stdout, stderr] = ['', ''];
    child.stdout.setEncoding('utf8').on('data', (text) => {
      stdout += text;
    });
    child.stderr.setEncoding('utf8').on('data', (text) => {
      if (stderr.length < MAX_STDERR_LENGTH) stderr += text;
    });

    function end(error?: unknown): void {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
      if (pid) groups.delete(pid);
      if (error) reject(error);
      else resolve(stdout);
    }
    function cutShort(error: unknown): void {
      if (pid) killGroup(pid);
      child.stdout.destroy();
      child.stderr.destroy();
      end(error);
    }
    const onAbort = () => cutShort(signal?.reason);
    const timer = setTimeout(() => cutShort(new RemoteTimeoutError(remote)), timeoutMs);
    if (pid) groups.add(pid);
    signal?.addEventListener('abort', onAbort);
    child.on('error', (error) => end(codeOf(error) === 'ENOENT' ? new GitMissingError() : error));
    child.on('close', (code) => end(code === 0 ? undefined : failure(remote, stderr)));
  });
}

function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // It has just ended.
  }
}

function settingsFor({ url, login, timeoutMs }: Remote): string[] {
  // A stalled transfer ends by itself even if Reeve is killed first.
  const stall = ['http.lowSpeedLimit=1', `http.lowSpeedTime=${Math.ceil(timeoutMs / 1000) + 5}`];
  const settings = [...stall, 'credential.interactive=false', 'core.hooksPath=/dev/null'];
  if (!login) return settings.flatMap((setting) => ['-c', setting]);
  // For this origin alone, so that a redirect does not carry the login elsewhere.
  const scope = `credential.${new URL(url).origin}`;
  // The operator's own helpers would save a password. They are still asked for a missing one.
  if (login().password) settings.push('credential.helper=');
  settings.push(`${scope}.helper=${GIVE_LOGIN}`);
  return [...settings.flatMap((each) => ['-c', each]), `--config-env=${scope}.username=REEVE_GIT_USERNAME`];
}

function environmentFor({ login }: Remote): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(GIT|REEVE)_/.test(name) || CONNECTION_VARIABLES.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    ...gitVariables(),
    ...NO_PROMPTS,
    GIT_ALLOW_PROTOCOL: 'https:http:ssh:git:file',
    REEVE_GIT_USERNAME: login?.().username,
    REEVE_GIT_PASSWORD: login?.().password,
  };
}

function failure({ url, login }: Remote, stderr: string): ReeveError {
  const { username = '', password = '' } = login?.() ?? {};
  const secret = password || username;
  const hidden = secret
    ? stderr.replaceAll(secret, '***').replaceAll(encodeURIComponent(secret), '***')
    : stderr;
  const said = hidden
    .replace(/(:\/\/)[^/\s]*@/g, '$1')
    .replace(/^hint: .*$|^(fatal|error): |^Please make sure you have[\s\S]*/gm, '')
    .trim();
  const remedy = /could not read (Username|Password)|Authentication failed|Permission denied|Host key/.test(
    said,
  )
    ? 'Reeve never prompts: give it a credential helper, a token in REEVE_REPO, or an ssh key and a known host.'
    : 'Check --repo, and that the remote is up and allows this.';
  return new ReeveError('refused', `git failed on ${oneLine(url)}: ${oneLine(said, 600)}\n${remedy}`);
}
