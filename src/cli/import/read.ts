import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { parseDocument } from 'yaml';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { decode } from '../../../specs/parse/decode.ts';
import { Fields } from './fields.ts';
import { frontMatter } from './front-matter.ts';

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
  return { fields: frontMatter(file, lines.slice(1, end)), body: body.trim() };
}
