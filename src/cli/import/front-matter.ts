import { parseDocument } from 'yaml';
import { isMapping } from '../../../specs/mapping.ts';
import { Fields } from './fields.ts';

/** Lines of the dialogues that descriptions quote, which only look like keys. */
const DIALOGUE = /^(?:user|assistant|context|examples?|commentary|note)\b/i;
/** A limit is a key in any case, and even where it is indented as more of the description would be. */
const LIMIT = /^\s*((?:(?:dis)?allowed[-_ ]?)?tools|max[-_ ]?turns)[ \t]*:(.*)$/is;
const PROSE = ['name', 'title', 'description'];

/**
 * Front matter is often not YAML: descriptions hold colons, quotes and unindented lines. So each key is
 * read by itself, as YAML if it is that, and otherwise as the text that was typed.
 */
export function frontMatter(file: string, lines: string[]): Fields {
  const entries: { key: string; lines: string[] }[] = [];
  for (const line of lines) {
    const [, key, rest = ''] = /^["']?([A-Za-z][\w-]*)["']?[ \t]*:(.*)$/s.exec(line) ?? [];
    const last = entries.at(-1);
    const isProse = last?.key === 'description' && (DIALOGUE.test(line) || /^[A-Z]|^\w+:\/\//.test(line));
    const [, limit, value = ''] = (isPlainDescription(last) && LIMIT.exec(line)) || [];
    if (limit) entries.push({ key: limit.replace(' ', '-'), lines: [value.trim()] });
    else if (key && !isProse) entries.push({ key, lines: [rest.trim()] });
    else if (!line.startsWith('#')) last?.lines.push(line);
  }
  const values = new Map<string, unknown>();
  const repeated = new Set<string>();
  for (const { key, lines } of entries) {
    if (values.has(key)) repeated.add(key);
    values.set(key, readValue(key, lines.join('\n').trimEnd()));
  }
  return new Fields(file, Object.fromEntries(values), { repeated: [...repeated] });
}

/** One unquoted line. In quotes, a block or a longer text, the next line may well be its own. */
function isPlainDescription(entry?: { key: string; lines: string[] }): boolean {
  return entry?.key === 'description' && entry.lines.length === 1 && /^[^"'|>]/.test(entry.lines[0] ?? '');
}

function readValue(key: string, typed: string): unknown {
  const asTyped = typed.replace(/^[|>][+-]?\n/, '').trim();
  // As YAML, "Fix bug #12" would lose its end and "1.10" its zero.
  if (PROSE.includes(key) && !/^["'|>]/.test(typed)) return asTyped;
  // It lists no tools, which is not the same as having no list.
  if (key === 'tools' && /^(|""|'')$/.test(asTyped)) return [];
  try {
    const document = parseDocument(`value: ${typed}\n`, { logLevel: 'silent' });
    const data: unknown = document.errors.length === 0 && document.toJS();
    return isMapping(data) && Object.keys(data).length === 1 ? data.value : asTyped;
  } catch {
    return asTyped;
  }
}
