import type { IncomingMessage } from 'node:http';
import { isMapping } from '../../../specs/mapping.ts';
import { readBody } from './body.ts';

const MAX_REFUSAL_BYTES = 64 * 1024;
const REFUSAL_TIMEOUT_MS = 2000;
const MAX_DEPTH = 5;

/** The fields of JSON in which providers explain themselves, or which lead to those. */
const EXPLAINING =
  /^(errors?_?)?(errors?|messages?|msg|description|details?|title|reason|summary|field|code)$/i;

/** The body of a response whose status has said enough. One that is slow or breaks off counts as empty. */
export async function readRefusal(answer: IncomingMessage): Promise<Buffer> {
  const timer = setTimeout(() => answer.destroy(), REFUSAL_TIMEOUT_MS);
  try {
    return (await readBody(answer, MAX_REFUSAL_BYTES)).bytes;
  } catch {
    return Buffer.alloc(0);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * What a provider says in a refusal, without the JSON or markup around it. The words are neither masked nor
 * shortened, since a secret must be whole to be found.
 */
export function wordsOf(body: Buffer): string {
  const text = new TextDecoder().decode(body).trim();
  if (text.includes('\0')) return '';
  if (text.startsWith('<')) return /<title>([^<]+)/i.exec(text)?.[1] ?? text.replace(/<[^<>]*>/g, ' ');
  try {
    return [...new Set(explanationsIn(JSON.parse(text)))].join('; ') || (text === '{}' ? '' : text);
  } catch {
    return text;
  }
}

function explanationsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return value ? [value] : [];
  if (depth >= MAX_DEPTH) return [];
  const members = isMapping(value)
    ? Object.entries(value).flatMap(([name, member]) => (EXPLAINING.test(name) ? [member] : []))
    : value;
  return Array.isArray(members) ? members.flatMap((member) => explanationsIn(member, depth + 1)) : [];
}
