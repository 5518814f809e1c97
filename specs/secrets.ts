import { isMapping, type Path } from './mapping.ts';

/** What providers' credentials look like. A group, where there is one, holds the secret part. */
const SHAPES = new RegExp(
  [
    /\b(?:sk-(?=[\w-]{0,80}[A-Z\d]{2})|[rs]k_live_|gh[oprsu]_|github_pat_|glpat-|xox[abprs]-|AIza)[\w-]{20,}/,
    /\b(?:npm|hf)_[A-Za-z\d]{30,}|\b(?:AKIA|ASIA)[A-Z\d]{16}\b/,
    /\beyJ[\w-]{8,200}\.eyJ[\w.-]{16,}/,
    /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[\w\s+/=\\]*/,
    /\bBearer (?=[\w.~+/=-]{0,80}\d)([\w.~+/=-]{16,})/,
    /:\/\/[^\s:/@]{0,100}:(?![$<{])([^\s/@]{3,200})@/,
    /hooks\.slack\.com\/services\/([\w/]{20,})/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** Only the end of a name counts, since TOKEN_LIMIT and PASSWORD_FILE hold no secret. */
const NAME =
  '(?:token|secret|passw(?:or)?d|passphrase|[_-]pass|authorization|cookie|credentials?|(?:api|access|private|secret|signing)[_-]?key)';
const SECRET_NAME = new RegExp(`${NAME}$`, 'i');
const SECRET_OPTION = new RegExp(`^--?[\\w-]{0,40}${NAME}$`, 'i');
const ASSIGNMENT = new RegExp(`${NAME}=["']?([^\\s"'&]+)`, 'gi');
/** In source text: a field, or an option and the list item after it. */
const WRITTEN = new RegExp(`${NAME}["']?(?::[ \\t]*(?![ \\t{])(.+)|,[ \\t]*([^,\\]]+))`, 'gi');

/** A switch, a short word, a path or a placeholder. */
const HARMLESS = /^(?:.{0,5}$|(?:Bearer )?[$<{]|\.{0,2}\/[\w./-]+$|~\/)/;

const HIDDEN = '(hidden)';

function hide(text: string, mask: (secret: string) => string, patterns: RegExp[]): string {
  return patterns.reduce(
    (shown, pattern) =>
      shown.replace(pattern, (match, ...rest) => {
        const secret: string = rest.slice(0, -2).find(Boolean) ?? match;
        if (pattern !== SHAPES && HARMLESS.test(secret)) return match;
        const at = match.lastIndexOf(secret);
        return match.slice(0, at) + mask(secret) + match.slice(at + secret.length);
      }),
    text,
  );
}

const ANY_SIGN = new RegExp(`${SHAPES.source}|${NAME}|\\\\`, 'i');

/** False for the text of most files, whose values then need no search. A backslash may spell anything. */
export function mayHoldSecret(text: string): boolean {
  return ANY_SIGN.test(text);
}

/** The text without anything in it that looks like a credential. */
export function hideSecrets(text: string): string {
  return hide(text, () => HIDDEN, [SHAPES, ASSIGNMENT]);
}

/** The same for a line of a spec file, valid or not. Every character keeps its column. */
export function maskSourceLine(line: string): string {
  return hide(line, (secret) => '*'.repeat(secret.length), [SHAPES, ASSIGNMENT, WRITTEN]);
}

/** A copy of `data`, which is at `path`, without its secrets. `onSecret` is told where each one was. */
export function withoutSecrets(data: unknown, path: Path, onSecret?: (path: Path) => void): unknown {
  function visit(value: unknown, at: Path, isNamedSecret: boolean): unknown {
    if (Array.isArray(value)) {
      return value.map((item, index) => {
        const option: unknown = value[index - 1];
        return visit(item, [...at, index], typeof option === 'string' && SECRET_OPTION.test(option));
      });
    }
    if (isMapping(value)) {
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, visit(item, [...at, key], SECRET_NAME.test(key))]),
      );
    }
    if (typeof value !== 'string') return value;
    const shown = isNamedSecret && !HARMLESS.test(value) ? HIDDEN : hideSecrets(value);
    if (shown !== value) onSecret?.(at);
    return shown;
  }
  return visit(data, path, SECRET_NAME.test(String(path.at(-1))));
}
