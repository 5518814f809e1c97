import { statSync } from 'node:fs';
import { extname, relative, resolve } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { isMapping } from '../../../specs/mapping.ts';
import { oneLine } from '../../../specs/printable.ts';
import { convertSubagent } from './claude-subagent.ts';
import { Conversion } from './conversion.ts';
import { Fields } from './fields.ts';
import { MarkdownKinds } from './markdown-kind.ts';
import { convertPackage, packageRootOf } from './paperclip.ts';
import { readData, readMarkdown, walk } from './read.ts';
import { convertRunSpec } from './run-spec-json.ts';

const FORMATS =
  'Reeve imports Claude Code subagents (Markdown with a name or description in its front matter), ' +
  'Paperclip company packages (a folder with agents/<slug>/AGENTS.md), and RunSpec JSON (with an objective).';

/** Recognises what is at `path`, a file or a folder, and converts all of it. Nothing is written. */
export function convert(path: string): Conversion {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isFile() && !found?.isDirectory())
    throw new ReeveError('not_found', `there is no file or folder ${path}. Check the path.`);
  const into = new Conversion();
  const folder = found.isDirectory() ? path : packageRootOf(path);
  if (folder === undefined) convertFile(path, new MarkdownKinds(path, [path]), into);
  else convertFolder(folder, into);
  refuseIfWider(into);
  if (into.drafts.length > 0) return into;
  const reasons = into.notes.slice(0, 5).map(({ file, message }) => `\n  ${file}: ${message}`);
  throw new ReeveError('refused', `found nothing to import in ${path}. ${FORMATS}${reasons.join('')}`);
}

function refuseIfWider({ drafts }: Conversion): void {
  const lost = drafts.flatMap(({ spec, lostLimits }) => (spec.paused ? [] : lostLimits));
  if (lost.length === 0) return;
  const cause =
    'nothing was imported, since a limit cannot be carried over. Correct it, or remove it to do without:';
  throw new ReeveError('refused', [cause, ...lost.slice(0, 10).map((line) => oneLine(line))].join('\n  '));
}

function convertFolder(folder: string, into: Conversion): void {
  const { files, links } = walk(folder);
  for (const link of links) into.note(link, 'skipped: it is a link or a special file');
  const roots = [...new Set(files.flatMap((file) => packageRootOf(file) ?? []))];
  const [root, another] = roots.filter(
    (each) => !roots.some((outer) => outer !== each && isBelow(outer, each)),
  );
  if (another)
    throw new ReeveError('refused', `${root} and ${another} are separate packages. Import one at a time.`);
  const packaged = new Set(files.filter((file) => root !== undefined && isBelow(root, file)));
  if (root !== undefined) convertPackage(root, [...packaged], into);

  const kinds = new MarkdownKinds(folder, files);
  // In a whole project, Claude Code itself looks nowhere else.
  const subagents = files.filter((file) => /(^|\/)\.claude\/agents\//.test(resolve(file)));
  for (const file of subagents.length > 0 ? subagents : files.filter((each) => !packaged.has(each))) {
    if (!/\.(md|json)$/i.test(file)) continue;
    try {
      convertFile(file, kinds, into);
    } catch (error) {
      if (!(error instanceof ReeveError)) throw error;
      into.note(file, `skipped: ${error.message.replace(`${file}:`, 'line ').replace(file, 'it')}`);
    }
  }
}

function isBelow(folder: string, path: string): boolean {
  return relative(folder, path).split('/')[0] !== '..';
}

function convertFile(file: string, kinds: MarkdownKinds, into: Conversion): void {
  if (extname(file).toLowerCase() === '.json') {
    const data = readData(file);
    if (isMapping(data) && typeof data.objective === 'string' && data.objective.trim())
      convertRunSpec(new Fields(file, data), into);
    else into.note(file, 'skipped: it is not a RunSpec, since it has no objective');
    return;
  }
  const { fields, body } = readMarkdown(file);
  const reason = kinds.whyNotAgent(file, fields, body);
  if (reason) into.note(file, `skipped: ${reason}`);
  else convertSubagent(fields, body, into);
}
