const SECRET_NAME =
  /secret|token|passw|passphrase|credential|auth|bearer|cookie|(?:api|[\W_]|^)key|_pa(?:t|ss)\b|dsn|webhook/i;

const CREDENTIALS = new RegExp(
  [
    /-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]*(?:-----END [A-Z ]*PRIVATE KEY-----)?/,
    /\b(?:sk-|[sr]k_(?:live|test)_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|AIza|pcp_)(?=[\w-]{0,200}\d)[\w-]{20,}/,
    /\bAKIA[A-Z\d]{16}\b/,
    /\beyJ[\w-]{10,2000}\.eyJ[\w-]{10,}\.[\w-]+/,
    /(?<=:\/\/[^\s:/@]{0,100}:)(?![$<{])[^\s@/]{1,200}(?=@)/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** Shorter values are too likely to be ordinary words as well. */
const MIN_KNOWN_LENGTH = 8;

/** Whether a name, argument or address says that it holds a secret, or looks like one. */
export function mayBeSecret(text: string): boolean {
  return SECRET_NAME.test(text) || text.search(CREDENTIALS) >= 0;
}

/** Text without the `known` secrets, or anything in the shape of a well-known credential. */
export function withoutSecrets(text: string, known: ReadonlySet<string>): string {
  const values = [...known].filter(({ length }) => length >= MIN_KNOWN_LENGTH);
  return values
    .sort((a, b) => b.length - a.length)
    .reduce((rest, value) => rest.replaceAll(value, 'REDACTED'), text)
    .replace(CREDENTIALS, 'REDACTED');
}
