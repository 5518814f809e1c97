/** Reads a PostgreSQL URL, with the variables and files that stand in for its parts, as psql does. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import type { ClientConfig } from 'pg';
import { parse } from 'pg-connection-string';
import { codeOf, messageOf } from '../specs/errors.ts';
import { oneLine } from '../specs/printable.ts';
import { Unusable } from './postgres-refusals.ts';

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];
const FILES = ['sslrootcert', 'sslcert', 'sslkey'];

const PASSED_ON = /^(options|sslnegotiation|\w*application_name|(statement|lock|query|idle_in_\w+)_timeout)$/;

/** The driver's own older spelling. */
const MODE_OF_SSL: Record<string, string> = { 0: 'disable', false: 'disable', 'no-verify': 'no-verify' };

/** Each would send psql to another server than the driver, so none may be passed over. */
const UNSUPPORTED: Record<string, string> = {
  service: "Write the service's host, port, user and database in the URL.",
  hostaddr: 'Give the address as the host.',
};

export class PostgresUrl {
  /** All that the driver needs but TLS and the password. */
  readonly settings: ClientConfig;
  readonly #query: URLSearchParams;
  readonly #password: string;

  constructor(url: string) {
    const [, address = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
    this.#query = new URLSearchParams(query);
    for (const [name, remedy] of Object.entries(UNSUPPORTED))
      if (this.#query.has(name)) throw new Unusable(`Reeve does not read ${name}=. ${remedy}`);
    if (/^\w+:\/\/([^/]*@)?[^/@]*,[^/@]*(\/[^@]*)?$/.test(address) || this.#query.get('host')?.includes(','))
      throw new Unusable('it lists several hosts. Give one name that always leads to the primary.');

    // The driver is not shown the query: it would give TLS its own meaning, and warn of that.
    const given = parse(address);
    const { env } = process;
    const more = Object.fromEntries([...this.#query].filter(([, value]) => value));
    const user = more.user || given.user || env.PGUSER || env.USER || accountName();
    this.#password = more.password || given.password || env.PGPASSWORD || '';
    const port = more.port || given.port || env.PGPORT || '5432';
    if (!/^0*[1-9]\d*$/.test(port)) throw new Unusable('its port is not a number. Correct it, or PGPORT.');
    this.settings = {
      ...Object.fromEntries(Object.entries(more).filter(([name]) => PASSED_ON.test(name))),
      user,
      host: more.host || given.host || env.PGHOST || 'localhost',
      port: Number(port),
      database: more.dbname || given.database || env.PGDATABASE || user,
      enableChannelBinding: this.#wantsChannelBinding(),
    };
  }

  /** The TLS settings to try, in order; false is none. The files are read anew, since certificates are renewed. */
  transports(): (ConnectionOptions | false)[] {
    const mode = this.#mode();
    if (mode === 'disable' || this.settings.host?.startsWith('/')) return [false];
    const tls = { ...this.#checks(mode), ...this.#identity() };
    return mode === 'allow' ? [false, tls] : mode === 'prefer' ? [tls, false] : [tls];
  }

  /** Whether its sslmode asks for TLS and yet takes any certificate, which few would guess. */
  takesAnyCertificate(): boolean {
    const isAsked = /^(allow|prefer|require)$/.test(this.#setting('sslmode') ?? '');
    return isAsked && this.transports().some((tls) => tls && tls.rejectUnauthorized === false);
  }

  /** For a server that has asked for one. */
  password(): string {
    if (this.#password) return this.#password;
    const file = this.#query.get('passfile') || process.env.PGPASSFILE || join(homedir(), '.pgpass');
    const refusal = (cause: string) =>
      new Unusable(`the server asks for a password for "${this.settings.user}", and ${cause}.`);
    const stats = statSync(file, { throwIfNoEntry: false });
    if (stats && stats.mode & 0o077) throw refusal(`others can read ${file}. Run chmod 600 on it`);
    const found = stats && passwordIn(readFileSync(file, 'utf8'), this.settings);
    if (found) return found;
    throw refusal(`none is given. Put it in the URL, PGPASSWORD or ${file}`);
  }

  #setting(name: string): string | undefined {
    return this.#query.get(name) || process.env[`PG${name.replace('_', '').toUpperCase()}`] || undefined;
  }

  #wantsChannelBinding(): boolean {
    return this.#setting('channel_binding') === 'require';
  }

  #mode(): string {
    const ssl = this.#query.get('ssl');
    const isStrict = FILES.some((name) => this.#query.get(name)) || this.#setting('sslrootcert') === 'system';
    const mode =
      this.#query.get('sslmode') ||
      (isStrict && 'verify-full') ||
      (ssl && (MODE_OF_SSL[ssl] ?? 'verify-full')) ||
      process.env.PGSSLMODE ||
      (this.#setting('sslnegotiation') === 'direct' ? 'verify-full' : 'prefer');
    if (!MODES.includes(mode))
      throw new Unusable(`sslmode cannot be "${oneLine(mode)}". Set it to one of ${MODES.join(', ')}.`);
    // The driver cannot insist on channel binding, so the certificate must prove who the server is.
    return this.#wantsChannelBinding() && /^(allow|prefer|require)$/.test(mode) ? 'verify-full' : mode;
  }

  #checks(mode: string): ConnectionOptions {
    if (mode === 'no-verify') return { rejectUnauthorized: false };
    if (this.#setting('sslrootcert') === 'system') return {};
    const [ca, crl] = [this.#file('sslrootcert', 'root.crt'), this.#file('sslcrl', 'root.crl')];
    // Anyone can get a certificate from a public authority, so against those the name is always checked.
    if (!ca) return mode.startsWith('verify') ? {} : { rejectUnauthorized: false };
    return { ca, crl, ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }) };
  }

  #identity(): ConnectionOptions {
    const cert = this.#file('sslcert', 'postgresql.crt');
    const passphrase = this.#query.get('sslpassword') ?? undefined;
    return cert ? { cert, key: this.#file('sslkey', 'postgresql.key'), passphrase } : {};
  }

  #file(setting: string, usualName: string): string | undefined {
    const usual = join(homedir(), '.postgresql', usualName);
    const file = this.#setting(setting) ?? (existsSync(usual) ? usual : undefined);
    try {
      return file && readFileSync(file.replace(/^~(?=\/)/, homedir), 'utf8');
    } catch (error) {
      const cause = codeOf(error) ?? messageOf(error);
      throw new Unusable(`cannot read ${oneLine(file ?? '')} (${cause}). Correct ${setting}.`);
    }
  }
}

/** Cron sets no USER. */
function accountName(): string {
  try {
    return userInfo().username;
  } catch {
    throw new Unusable('it names no user, and this account has no name. Put one in the URL, or in PGUSER.');
  }
}

/** A line is `host:port:database:user:password`, where `*` matches anything and a backslash escapes. */
function passwordIn(text: string, { host = '', port, database, user }: ClientConfig): string | undefined {
  const wanted = [[host, host.startsWith('/') ? 'localhost' : host], [String(port)], [database], [user]];
  const plain = (field: string) => field.replace(/\\(.)/g, '$1');
  for (const line of text.split(/\r?\n/)) {
    const fields = [...`${line}:`.matchAll(/((?:\\.|[^:\\])*):/g)].map(([, field = '']) => field);
    const isMatch = wanted.every(
      (values, at) => fields[at] === '*' || values.includes(plain(fields[at] ?? '')),
    );
    if (isMatch && fields[4] !== undefined) return plain(fields[4]);
  }
  return undefined;
}
