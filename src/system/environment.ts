import { readFileSync, statSync } from 'node:fs';
import { delimiter } from 'node:path';
import { codeOf, messageOf, ReeveError } from '../../specs/errors.ts';
import type { EnvValue } from '../../specs/kinds/env.ts';
import { decodeText } from '../../specs/parse/decode.ts';
import { expandHome, resolvePath } from './paths.ts';

const FALLBACK_PATH = '/usr/local/bin:/usr/bin:/bin';

/** Linux refuses to start a program with a variable of 128 KiB, its name included. */
const MAX_FILE_BYTES = 127 * 1024;

/** Proxy variables are left out on purpose: their URLs often hold a password. */
const INHERITED = new Set([
  ...['HOME', 'USER', 'LOGNAME', 'SHELL', 'LANG', 'LANGUAGE', 'TZ', 'TMPDIR'],
  ...['XDG_CONFIG_HOME', 'XDG_CACHE_HOME', 'XDG_DATA_HOME', 'XDG_STATE_HOME'],
  ...['SSL_CERT_FILE', 'SSL_CERT_DIR', 'NODE_EXTRA_CA_CERTS', 'REQUESTS_CA_BUNDLE', 'CURL_CA_BUNDLE'],
  ...['GIT_SSL_CAINFO', 'NIX_SSL_CERT_FILE'],
]);

const LOCALE =
  /^LC_(ALL|ADDRESS|COLLATE|CTYPE|IDENTIFICATION|MEASUREMENT|MESSAGES|MONETARY|NAME|NUMERIC|PAPER|TELEPHONE|TIME)$/;

/** What every run gets from the reconciler's environment. Anything else must be declared. */
export function inheritedEnv(parent: NodeJS.ProcessEnv): Record<string, string> & { PATH: string } {
  const values: Record<string, string> = {};
  for (const name of Object.keys(parent)) {
    const value = INHERITED.has(name) || LOCALE.test(name) ? parent[name] : undefined;
    if (value !== undefined) values[name] = value;
  }
  return Object.assign(values, { PATH: searchPath(parent.PATH || FALLBACK_PATH) });
}

/** Of all programs only bash reads a `~` in PATH. */
function searchPath(path: string): string {
  return path
    .split(delimiter)
    .map((folder) => expandHome(folder))
    .join(delimiter);
}

/** Gives declared variables their values. Every value that came by reference counts as a secret. */
export function resolveEnv(
  declared: Record<string, EnvValue>,
  { repoDir, parent }: { repoDir: string; parent: NodeJS.ProcessEnv },
): { values: Record<string, string>; secrets: string[] } {
  const values: Record<string, string> = {};
  const secrets: string[] = [];
  for (const [name, source] of Object.entries(declared)) {
    if (typeof source === 'string') {
      values[name] = name === 'PATH' ? searchPath(source) : source;
      continue;
    }
    const secret =
      'fromEnv' in source
        ? fromEnv(name, source.fromEnv, parent)
        : fromFile(name, resolvePath(repoDir, source.fromFile));
    values[name] = secret;
    secrets.push(secret);
  }
  return { values, secrets };
}

/** Whether a spec, or any part of one, takes a value from a variable that this process does not have. */
export function lacksVariable(spec: unknown): boolean {
  if (typeof spec !== 'object' || spec === null) return false;
  if ('fromEnv' in spec && typeof spec.fromEnv === 'string') return process.env[spec.fromEnv] === undefined;
  return Object.values(spec).some(lacksVariable);
}

function fromEnv(name: string, source: string, parent: NodeJS.ProcessEnv): string {
  const value = parent[source];
  if (typeof value === 'string') return value;
  throw new ReeveError(
    'refused',
    `variable ${name} comes from ${source}, which is not set; set ${source} in the reconciler's environment`,
  );
}

function fromFile(name: string, file: string): string {
  const refusal = (problem: string) =>
    new ReeveError('refused', `variable ${name} comes from ${file}, which ${problem}`);
  let bytes: Buffer | undefined;
  try {
    const stats = statSync(file);
    if (stats.isFile() && stats.size <= MAX_FILE_BYTES) bytes = readFileSync(file);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw refusal('does not exist; create it, or correct fromFile');
    throw refusal(`cannot be read (${messageOf(error)}); correct its permissions, or fromFile`);
  }
  if (!bytes) throw refusal(`is not a file of at most ${MAX_FILE_BYTES / 1024} KiB; correct fromFile`);
  const text = decodeText(bytes, (fault) => refusal(`${fault}, or encode binary data as base64`));
  // White space after a token was left by an editor or a paste. After a key of many lines it may be meant.
  const trimmed = text.trimEnd();
  return trimmed.includes('\n') ? text.replace(/\n$/, '') : trimmed;
}
