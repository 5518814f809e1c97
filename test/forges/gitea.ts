import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { program } from '../outside/programs.ts';
import { freePort } from '../support/free-port.ts';
import { type GiteaRepository, makeRepository } from './gitea-repository.ts';
import { PEOPLE, type Person } from './stage.ts';

const PASSWORD = 'only-for-tests-1';
const NOBODY = 65534;
const START_TIMEOUT_MS = 90_000;

export interface Gitea {
  url: string;
  /** The bot's has only the scopes that the manual asks for. The others may do anything that their owners may. */
  tokens: Record<Person, string>;
  /** A call under /api/v1, which throws unless it succeeds. */
  // biome-ignore lint/suspicious/noExplicitAny: a test reads what it likes of an answer
  api(who: Person, method: string, path: string, body?: unknown): Promise<any>;
  /** A new private repository of `owner`, with a README on main. `bot` and `reviewer` write, and `stranger` reads. */
  repository(options?: { organisation?: string }): Promise<GiteaRepository>;
  tokenOf(who: Person, scopes: string[]): Promise<string>;
  stop(): Promise<void>;
}

/** A real Gitea on loopback. It takes seconds to start, so share one, and give each test a repository. */
export async function startGitea(): Promise<Gitea> {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const { dir, binary, options } = install(port);
  const settings = ['--config', join(dir, 'app.ini')];
  const command = (...args: string[]) => execFileSync(binary, [...settings, ...args], options);
  command('migrate');
  const account = ['--username', 'owner', '--password', PASSWORD, '--email', 'owner@example.com'];
  command('admin', 'user', 'create', '--admin', ...account, '--must-change-password=false');

  const server = spawn(binary, [...settings, 'web'], { ...options, stdio: 'ignore' });
  const exited = once(server, 'exit');
  const kill = () => server.kill('SIGKILL');
  process.once('exit', kill);
  async function stop() {
    process.off('exit', kill);
    kill();
    await exited;
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  }

  try {
    await untilHealthy(url, dir, () => server.exitCode !== null);
    const tokens = await makeAccounts(url);
    let made = 0;
    const gitea: Gitea = {
      url,
      tokens,
      api: (who, method, path, body) => call(url, `Bearer ${tokens[who]}`, method, path, body),
      repository: ({ organisation } = {}) => makeRepository(gitea, `app${++made}`, organisation),
      tokenOf: (who, scopes) => makeToken(url, who, scopes),
      stop,
    };
    return gitea;
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Gitea will not run as root, and `nobody` cannot reach root's cache, so it gets a copy of the program. */
function install(port: number) {
  const dir = mkdtempSync(join(tmpdir(), 'reeve-gitea-'));
  const isRoot = process.getuid?.() === 0;
  const binary = isRoot ? join(dir, 'gitea') : program('gitea', '.ci/install-forges');
  writeFileSync(join(dir, 'app.ini'), configuration(dir, port));
  if (isRoot) {
    copyFileSync(program('gitea', '.ci/install-forges'), binary);
    for (const path of [dir, join(dir, 'app.ini')]) chownSync(path, NOBODY, NOBODY);
  }
  const env = { PATH: process.env.PATH, HOME: dir, USER: isRoot ? 'nobody' : userInfo().username };
  return { dir, binary, options: { cwd: dir, env, ...(isRoot && { uid: NOBODY, gid: NOBODY }) } };
}

/** Nothing here reaches beyond loopback. */
function configuration(dir: string, port: number) {
  const sections = {
    server: {
      HTTP_ADDR: '127.0.0.1',
      HTTP_PORT: port,
      ROOT_URL: `http://127.0.0.1:${port}/`,
      DISABLE_SSH: true,
      OFFLINE_MODE: true,
    },
    database: {
      DB_TYPE: 'sqlite3',
      PATH: join(dir, 'gitea.db'),
      SQLITE_JOURNAL_MODE: 'WAL',
      SQLITE_TIMEOUT: 20_000,
    },
    security: { INSTALL_LOCK: true },
    picture: { DISABLE_GRAVATAR: true, ENABLE_FEDERATED_AVATAR: false },
    cron: { ENABLED: false },
    'cron.update_checker': { ENABLED: false },
    actions: { ENABLED: false },
    indexer: { ISSUE_INDEXER_TYPE: 'db' },
    webhook: { ALLOWED_HOST_LIST: 'loopback' },
    log: { MODE: 'file', LEVEL: 'Warn', ROOT_PATH: dir },
  };
  const lines = Object.entries(sections).flatMap(([name, values]) => [
    `[${name}]`,
    ...Object.entries(values).map(([key, value]) => `${key} = ${value}`),
  ]);
  return [`WORK_PATH = ${dir}`, ...lines, ''].join('\n');
}

async function untilHealthy(url: string, dir: string, hasEnded: () => boolean) {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!hasEnded() && Date.now() < deadline) {
    const answer = await fetch(`${url}/api/healthz`).catch(() => null);
    await answer?.text();
    if (answer?.ok) return;
    await sleep(100);
  }
  throw new Error(
    `Gitea did not start: ${readFileSync(join(dir, 'gitea.log'), { encoding: 'utf8', flag: 'a+' })}`,
  );
}

async function makeAccounts(url: string) {
  const tokens = {} as Record<Person, string>;
  for (const who of PEOPLE) {
    const account = {
      username: who,
      email: `${who}@example.com`,
      password: PASSWORD,
      must_change_password: false,
    };
    if (who !== 'owner') await call(url, login('owner'), 'POST', '/admin/users', account);
    const scopes = who === 'bot' ? ['write:repository', 'write:issue'] : ['all'];
    tokens[who] = await makeToken(url, who, scopes);
  }
  return tokens;
}

/** A token can be made only with a password. */
async function makeToken(url: string, who: Person, scopes: string[]): Promise<string> {
  return (await call(url, login(who), 'POST', `/users/${who}/tokens`, { name: randomUUID(), scopes })).sha1;
}

function login(who: Person) {
  return `Basic ${btoa(`${who}:${PASSWORD}`)}`;
}

async function call(url: string, authorization: string, method: string, path: string, body?: unknown) {
  const answer = await fetch(`${url}/api/v1${path}`, {
    method,
    headers: { authorization, 'content-type': 'application/json', connection: 'close' },
    body: JSON.stringify(body),
  });
  const text = await answer.text();
  if (!answer.ok) throw new Error(`${method} ${path} answered ${answer.status}: ${text}`);
  return text ? JSON.parse(text) : null;
}
