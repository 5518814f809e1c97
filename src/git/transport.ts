import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Remote } from '../system/places.ts';
import { type GitWork, withGit } from './client.ts';
import { gitEnvironment } from './git-process.ts';

/** How the operator has told git to connect. */
const CONNECTION_VARIABLES = /^GIT_(SSH|SSH_COMMAND|SSH_VARIANT|SSL_\w+|PROXY_\w+|HTTP_\w+)$/;

const NO_PROMPTS = {
  // Empty, not unset: git would go on to core.askPass and SSH_ASKPASS.
  GIT_ASKPASS: '',
  SSH_ASKPASS: undefined,
  SSH_ASKPASS_REQUIRE: 'never',
  DISPLAY: undefined,
  GCM_INTERACTIVE: 'never',
};

const GIVE_LOGIN = `!f() { printf 'username=%s\\npassword=%s\\n' "$REEVE_GIT_USERNAME" "$REEVE_GIT_PASSWORD"; }; f`;

export class RemoteTimeoutError extends ReeveError {
  constructor({ url, timeoutMs }: Remote) {
    const remedy = 'Check the network, or raise --git-timeout.';
    super('refused', `${oneLine(url)} did not answer within ${timeoutMs / 1000} s. ${remedy}`);
  }
}

/** For a caller whose remote is not the one that `--repo` names. */
interface Handling {
  config?: string[];
  env?: NodeJS.ProcessEnv;
  /** Is given git's words, with no credential in them. */
  failed?: (said: string) => Error;
}

/** Does `work` that reaches the remote. `gitDir` is the repository on this side, if it needs one. */
export function reachRemote<T>(
  remote: Remote,
  work: GitWork<T>,
  gitDir?: string,
  handling: Handling = {},
): Promise<T> {
  const { config = [], env, failed = (said) => failure(remote, said) } = handling;
  // Outside any repository, whose configuration would otherwise apply.
  return withGit('/', work, {
    config: [...settingsFor(remote), ...config],
    env: { ...environmentFor(remote), ...env, GIT_DIR: gitDir },
    detached: true,
    timeoutMs: remote.timeoutMs,
    signal: remote.signal,
    timedOut: () => new RemoteTimeoutError(remote),
    failed: (stderr) => failed(wordsOf(remote, stderr)),
  });
}

/** For the remote's origin alone, so that a redirect does not carry the login elsewhere. */
const loginScope = (url: string) => `credential.${new URL(url).origin}`;

function settingsFor({ url, login, timeoutMs }: Remote): string[] {
  // A stalled transfer ends by itself even if Reeve is killed first.
  const stall = ['http.lowSpeedLimit=1', `http.lowSpeedTime=${Math.ceil(timeoutMs / 1000) + 5}`];
  const settings = [...stall, 'credential.interactive=false', 'core.hooksPath=/dev/null'];
  // The operator's own helpers would save a password. They are still asked for a missing one.
  if (login?.().password) settings.push('credential.helper=');
  return login ? [...settings, `${loginScope(url)}.helper=${GIVE_LOGIN}`] : settings;
}

function environmentFor({ url, login }: Remote): NodeJS.ProcessEnv {
  const variables = Object.entries(process.env);
  const env = {
    ...gitEnvironment(Object.fromEntries(variables.filter(([name]) => !name.startsWith('REEVE_')))),
    ...Object.fromEntries(variables.filter(([name]) => CONNECTION_VARIABLES.test(name))),
    ...NO_PROMPTS,
    GIT_ALLOW_PROTOCOL: 'https:http:ssh:git:file',
  };
  if (!login) return env;
  const { username, password } = login();
  // A user name may be a token, so this one setting stays off the command line.
  const next = Number(process.env.GIT_CONFIG_COUNT ?? 0);
  return {
    ...env,
    GIT_CONFIG_COUNT: String(next + 1),
    [`GIT_CONFIG_KEY_${next}`]: `${loginScope(url)}.username`,
    [`GIT_CONFIG_VALUE_${next}`]: username,
    REEVE_GIT_USERNAME: username,
    REEVE_GIT_PASSWORD: password,
  };
}

function wordsOf({ login }: Remote, stderr: string): string {
  const { username = '', password = '' } = login?.() ?? {};
  const secret = password || username;
  const hidden = secret
    ? stderr.replaceAll(secret, '***').replaceAll(encodeURIComponent(secret), '***')
    : stderr;
  return hidden
    .replace(/(:\/\/)[^/\s]*@/g, '$1')
    .replace(/^hint: .*$|^(fatal|error): |^Please make sure you have[\s\S]*/gm, '')
    .trim();
}

function failure({ url }: Remote, said: string): ReeveError {
  const remedy = /could not read (Username|Password)|Authentication failed|Permission denied|Host key/.test(
    said,
  )
    ? 'Reeve never prompts: give it a credential helper, a token in REEVE_REPO, or an ssh key and a known host.'
    : 'Check --repo, and that the remote is up and allows this.';
  return new ReeveError('refused', `git failed on ${oneLine(url)}: ${oneLine(said, 600)}\n${remedy}`);
}
