/** Which files a program needs, as far as that can be told without opening a folder of other things. */
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { interpretersOf, type Search } from '../process/find-command.ts';
import { trace } from './trace.ts';
import { holds } from './view.ts';

const SYSTEM_FOLDERS = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/libx32', '/nix/store'];

/** `/etc` also holds passwords, keys and services' environments, so only what programs need is listed. */
const SETTINGS = [
  ...['passwd', 'group', 'nsswitch.conf', 'hosts', 'services', 'protocols', 'localtime', 'os-release'],
  ...['ld.so.cache', 'alternatives', 'mime.types', 'fonts'],
  ...['ssl/certs', 'ssl/cert.pem', 'ssl/ca-bundle.pem', 'ssl/openssl.cnf', 'ca-certificates/extracted'],
  ...['pki/tls/certs', 'pki/tls/cert.pem', 'pki/tls/openssl.cnf', 'pki/ca-trust', 'crypto-policies'],
  // An administrator's rules for these programs must bind them here too.
  ...['claude-code', 'codex'],
];
const RUNTIME_SETTINGS = /^(java(-.*)?|python3[.\d]*|php|R)$/;

/** Sockets and settings that lie among the system's programs, or would come with `/`. */
export const SYSTEM_VEILED = ['/run', '/usr/local/etc', '/usr/local/var'];

export function systemFiles(): string[] {
  const runtimes = readdirSync('/etc').filter((name) => RUNTIME_SETTINGS.test(name));
  const settings = [...SETTINGS, ...runtimes].map((name) => `/etc/${name}`);
  return [...SYSTEM_FOLDERS, ...settings, '/sys/devices/system/cpu'];
}

export function isSystemPath(path: string): boolean {
  return SYSTEM_FOLDERS.some((folder) => holds(folder, path));
}

/**
 * A program, its interpreter, and the installation of each. One that a command could have written, in a
 * `contested` folder, does not get to choose what else is shown.
 */
export function filesOfProgram(program: string, search: Search, contested: string[]): string[] {
  const isSound = (file: string) => {
    const { real, links } = trace(file);
    return ![real, ...links.map(({ path }) => path)].some((path) =>
      contested.some((each) => holds(each, path)),
    );
  };
  if (!isSound(program)) return [];
  return [program, ...interpretersOf(program, search).filter(isSound)].flatMap((file) => [
    file,
    ...installationOf(file),
  ]);
}

/** The folders that a package manager made for this file. */
export function installationOf(file: string): string[] {
  const { real } = trace(file);
  // The outermost, since npm and pnpm put a package's dependencies beside it.
  const packages = /^.*?\/node_modules(?=\/)/.exec(real)?.[0];
  if (packages) return [packages];

  const [folder, name] = [dirname(real), basename(real)];
  const prefix = dirname(folder);
  const environments = [dirname(dirname(file)), prefix].filter((each) =>
    ['pyvenv.cfg', 'conda-meta'].some((mark) => existsSync(join(each, mark))),
  );
  if (basename(prefix) === 'versions') return [folder];
  if (basename(folder) !== 'bin') return environments;
  if (name === 'node') return ['lib/node_modules', 'bin/npm', 'bin/npx'].map((each) => join(prefix, each));
  return /^(python|ruby|perl)[\d.]*$/.test(name) ? [...environments, join(prefix, 'lib')] : environments;
}
