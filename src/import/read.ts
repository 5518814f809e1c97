import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { parseDocument } from 'yaml';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { isMapping } from '../../specs/mapping.ts';
import { decode } from '../../specs/parse/decode.ts';
import { Fields } from './fields.ts';

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_ENTRIES = 100_000;

/** The files below a folder, in order. Links are listed apart and never followed: they may lead anywhere. */
export function walk(root: string): { files: string[]; links: string[] } {
  const files: string[] = [];
  const links: string[] = [];
  const folders = [root];
  for (const folder of folders) {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (['.git', '.reeve', 'node_modules'].includes(entry.name) || entry.name.startsWith('._')) continue;
      const list = entry.isDirectory() ? folders : entry.isFile() ? files : links;
      list.push(join(folder, entry.name));
    }
    if (folders.length + files.length > MAX_ENTRIES)
      throw new ReeveError('refused', `${root} holds over ${MAX_ENTRIES} files. Name a folder inside it.`);
  }
  return { files: files.sort(), links: links.sort() };
}

function readText(file: string): string {
  if (statSync(file).size > MAX_FILE_BYTES)
    throw new ReeveError('refused', `${file} is over the limit of ${MAX_FILE_BYTES} bytes. Shorten it.`);
  const { text, problem } = decode(readFileSync(file));
  if (problem) throw faultAt(file, text, problem.offset, `${problem.message}; ${problem.hint}`);
  return text;
}

/** A YAML or JSON file. An empty one is an empty mapping. */
export function readData(file: string): unknown {
  const text = readText(file);
  const document = parseDocument(text, { merge: true, logLevel: 'silent' });
  const [error] = document.errors;
  // The parser's own message may quote the line, and with it a secret.
  if (error)
    throw faultAt(
      file,
      text,
      error.pos[0],
      `not valid JSON or YAML (${error.code.toLowerCase().replaceAll('_', ' ')}); correct that line`,
    );
  try {
    return document.toJS() ?? {};
  } catch (cause) {
    throw new ReeveError('refused', `${file}: ${messageOf(cause)}`);
  }
}

function faultAt(file: string, text: string, offset: number, message: string): ReeveError {
  return new ReeveError('refused', `${file}:${text.slice(0, offset).split('\n').length}: ${message}`);
}

export function readMarkdown(file: string): { fields: Fields; body: string } {
  // Text saved from a terminal has colour codes, which would hide the keys that they stand before.
  const text = stripVTControlCharacters(readText(file)).trim();
  const lines = text.split('\n');
  const isRule = (line = '') => line.trimEnd() === '---';
  if (!isRule(lines[0])) return { fields: new Fields(file), body: text };
  const end = lines.findIndex((line, index) => index > 0 && isRule(line));
  if (end < 0)
    throw new ReeveError('refused', `${file}:1: the front matter never ends; close it with a --- line`);
  const body = lines.slice(end + 1).join('\n');
  return { fields: new Fields(file, frontMatter(lines.slice(1, end))), body: body.trim() };
}

/** Lines of the dialogues that descriptions quote, which only look like keys. */
const DIALOGUE = /^(?:user|assistant|context|examples?|commentary|note)\b/i;
const PROSE = ['name', 'title', 'description'];

/**
 * Front matter is often not YAML: descriptions hold colons, quotes and unindented lines. So each key is
 * read by itself, as YAML if it is that, and otherwise as the text that was typed.
 */
function frontMatter(lines: string[]): Record<string, unknown> {
  const entries: { key: string; lines: string[] }[] = [];
  for (const line of lines) {
    const [, key, rest = ''] = /^["']?([A-Za-z][\w-]*)["']?[ \t]*:(.*)$/s.exec(line) ?? [];
    const last = entries.at(-1);
    const isProse = last?.key === 'description' && (DIALOGUE.test(line) || /^[A-Z]|^\w+:\/\//.test(line));
    if (key && !isProse) entries.push({ key, lines: [rest.trim()] });
    else if (!line.startsWith('#')) last?.lines.push(line);
  }
  return Object.fromEntries(
    entries.map(({ key, lines }) => [key, readValue(key, lines.join('\n').trimEnd())]),
  );
}

function readValue(key: string, typed: string): unknown {
  const asTyped = typed.replace(/^[|>][+-]?\n/, '').trim();
  // As YAML, "Fix bug #12" would lose its end and "1.10" its zero.
  if (PROSE.includes(key) && !/^["'|>]/.test(typed)) return asTyped;
  try {
    const document = parseDocument(`value: ${typed}\n`, { logLevel: 'silent' });
    const data: unknown = document.errors.length === 0 && document.toJS();
    return isMapping(data) && Object.keys(data).length === 1 ? data.value : asTyped;
  } catch {
    return asTyped;
  }
}
