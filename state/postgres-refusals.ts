import { codeOf, messageOf, ReeveError } from '../specs/errors.ts';
import { withoutPassword } from './driver.ts';

/** Its message has the remedy. */
export class Unusable extends Error {}

export const USE_SESSIONS =
  "Reeve needs LISTEN and prepared statements, so set pool_mode = session, or use the server's own port.";

/** The first that matches the error's code, a space and its message. A pooler has one code for everything. */
const REMEDIES: [RegExp, string][] = [
  [
    /^ERR_INVALID_URL|URI malformed|^ERR_SOCKET_BAD_PORT/,
    'Write it as postgres://user:password@host:port/database, with the password percent-encoded.',
  ],
  [/does not support SSL/, 'Turn TLS on at the server, or set sslmode=disable.'],
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID/,
    'Use a host name that the certificate has, or set sslmode=verify-ca and sslrootcert.',
  ],
  [
    /^CERT_(HAS_EXPIRED|NOT_YET_VALID|REVOKED)/,
    "Renew the server's certificate, or check this host's clock.",
  ],
  [
    /^\w*(SELF_SIGNED|UNABLE_TO_(GET|VERIFY)|CERT_)/,
    "Set sslrootcert to the file of the authority that signed the server's certificate, or sslmode=no-verify to take any.",
  ],
  [/^ERR_O?SSL_|client certificate|certificate authentication/, 'Check sslcert, sslkey and sslpassword.'],
  [/no encryption|SSL off|SSL required/, 'Set sslmode=require, or allow this host in pg_hba.conf.'],
  [/pg_hba\.conf/, 'Allow this host, user and database in pg_hba.conf, or check sslmode.'],
  [
    /unsupported startup parameter/,
    'Take it out of the URL and PGOPTIONS, and set it on the server: ALTER ROLE … SET search_path = ….',
  ],
  [/^28|authentication failed/, 'Check the user and password in --db, or PGPASSWORD.'],
  [/^(26000|42P05)|statement pooling/, USE_SESSIONS],
  [/no such database/, "Add it to the pooler's databases."],
  [/^3D/, 'Create the database first.'],
  [/^3F/, 'Create the schema first.'],
  [/^42/, 'Give the user the right to create and write tables.'],
  [/^55P03/, 'Another session has locked a table of the store. Find it in pg_stat_activity.'],
  [/^53/, "Check the server's disk, memory and limit on connections."],
];

const NO_HOST = /^\w+:\/\/([^/]*@)?(\/|\?|$)(?!.*\bhost=)/;
const FOR_A_SOCKET = ' With no host Reeve uses localhost. For the socket, add ?host=/var/run/postgresql.';

/** Says why the database at `url` cannot be used, and what to set. */
export function unavailable(url: string, cause: unknown): ReeveError {
  const code = codeOf(cause) ?? '';
  const said = messageOf(cause) || code;
  const remedy =
    REMEDIES.find(([pattern]) => pattern.test(`${code} ${said}`))?.[1] ??
    'Check that it is running and can be reached.';
  const why = cause instanceof Unusable ? said : `${said}. ${remedy}`;
  const isLogin = cause instanceof Unusable ? /password/.test(said) : /^(28|ECONNREFUSED)/.test(code);
  const hint = isLogin && NO_HOST.test(url) && !process.env.PGHOST ? FOR_A_SOCKET : '';
  return new ReeveError('unavailable', `cannot use PostgreSQL at ${withoutPassword(url)}: ${why}${hint}`, {
    cause,
  });
}
