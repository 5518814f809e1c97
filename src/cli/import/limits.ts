/** Limits as other formats write them. */
import { isMapping } from '../../../specs/mapping.ts';

const NUMBER = /^\$? ?(-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?)(?: ?usd)?$/i;

/** The start of a key, in lower case and without separators. */
const LIMIT_KEY =
  /^(?:max|budget|limit|timeout|(?:dis)?allowed|den(?:y|ied)|forbidden|restricted|blocked|constraints|sandbox|isolation|readonly|toolsets|permission(?:mode)?$|pretooluse)/;

/** What lies under these is about something other than the agent. */
const NOT_ITS_OWN = ['mcpServers', 'metadata'];

export function numberIn(value: unknown): number | undefined {
  if (typeof value === 'number') return value;
  const digits = typeof value === 'string' && NUMBER.exec(value.trim())?.[1];
  return digits ? Number(digits.replaceAll(',', '')) : undefined;
}

export function switchIn(value: unknown): boolean | undefined {
  const word = String(value).trim();
  if (/^(true|yes|on|1)$/i.test(word)) return true;
  return /^(false|no|off|0)$/i.test(word) ? false : undefined;
}

/** Spaces part `send_email delete_file`, but not `send email`. */
export function listIn(text: string): string[] {
  const items = text.replace(/^\s*\[(.*)\]\s*$/s, '$1').split(/[,;\n]/);
  return items
    .map((item) => item.trim().replace(/^- +|^["']|["']$/g, ''))
    .flatMap((item) => (item.split(/ +/).every((word) => /[_.-]/.test(word)) ? item.split(/ +/) : item))
    .filter(Boolean);
}

/** What a value may mean, for a schema to choose from. The value as it stands comes first. */
export function readingsOf(value: unknown): unknown[] {
  const list = typeof value === 'string' ? listIn(value) : undefined;
  return [value, numberIn(value), switchIn(value), list].filter((each) => each !== undefined);
}

/** Whether a value says that there is no limit, so that nothing is lost with it. */
export function isNoLimit(value: unknown): boolean {
  return (
    (numberIn(value) ?? 0) < 0 || (typeof value === 'string' && /^\s*(unlimited|no limit)\s*$/i.test(value))
  );
}

export function namesLimit(key: string): boolean {
  return LIMIT_KEY.test(key.toLowerCase().replace(/[-_]/g, ''));
}

/** The paths, from `key` down, of whatever looks like a limit that is in force. */
export function limitsUnder(key: string, value: unknown, depth = 3): string[] {
  const isEmpty = value === '' || (typeof value === 'object' && Object.keys(value ?? {}).length === 0);
  if (isEmpty || isNoLimit(value) || NOT_ITS_OWN.includes(key)) return [];
  if (namesLimit(key)) return typeof value !== 'object' && switchIn(value) === false ? [] : [key];
  if (!isMapping(value) || depth === 0) return [];
  return Object.entries(value)
    .flatMap(([inner, each]) => limitsUnder(inner, each, depth - 1))
    .map((path) => `${key}.${path}`);
}
