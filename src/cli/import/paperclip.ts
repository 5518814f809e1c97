import { basename, dirname, join, relative, resolve } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { isMapping } from '../../../specs/mapping.ts';
import type { Conversion } from './conversion.ts';
import { Fields } from './fields.ts';
import { carryAgentSettings } from './paperclip-agent.ts';
import { convertTask } from './paperclip-task.ts';
import { readData, readMarkdown } from './read.ts';

const EXTENSIONS = ['.paperclip.yaml', '.paperclip.yml'];

const isAgentFile = (path: string) => /(^|\/)agents\/[^/]+\/AGENTS?\.md$/.test(path);

/** The folder of the company package that a file shows to be there, if it does. */
export function packageRootOf(file: string): string | undefined {
  if ([...EXTENSIONS, 'COMPANY.md'].includes(basename(file))) return dirname(file);
  return isAgentFile(file) ? join(file, '../../..') : undefined;
}

/** A Paperclip company package. An agent or task is known by the name of its folder. */
export function convertPackage(root: string, files: string[], into: Conversion): void {
  const extension = readExtension(files.find((file) => EXTENSIONS.includes(relative(root, file))));
  const agentFiles = files.filter(isAgentFile);
  const taskFiles = files.filter((file) => basename(file) === 'TASK.md');
  const agents = new Map<string, string>();

  for (const file of agentFiles) {
    const { fields, body } = readMarkdown(file);
    const folder = basename(dirname(resolve(file)));
    const slug = fields.text('slug') ?? folder;
    const agent = into.add('Agent', folder, file, {});
    agents.set(folder.toLowerCase(), agent.name);
    if (!agents.has(slug.toLowerCase())) agents.set(slug.toLowerCase(), agent.name);
    agent.instructions = body;
    agent.comment = ['name', 'title', 'description'].flatMap((key) => fields.text(key) ?? []).join('\n');
    for (const key of ['schema', 'kind']) fields.take(key);
    const entries = extension.child('agents');
    carryAgentSettings(agent, entries.child(entries.peek(folder) ? folder : slug), fields, into);
    agent.loseLimitsLeftIn(extension.child('company'));
    if (/PAPERCLIP_|\/api\/(issues|agents|companies)\b/.test(body))
      into.note(file, "its instructions use Paperclip's API, which Reeve does not serve: rewrite them");
    into.noteLeftOver(fields);
  }
  for (const file of taskFiles) convertTask(file, extension, agents, into);
  into.noteLeftOver(extension);

  const used = new Set([...agentFiles, ...taskFiles, extension.file]);
  const topOf = (file: string) => relative(root, file).replace(/\/.*/s, '/');
  const partlyUsed = new Set([...agentFiles, ...taskFiles].map(topOf));
  const others = files
    .filter((file) => !used.has(file))
    .map((file) => (partlyUsed.has(topOf(file)) ? relative(root, file) : topOf(file)));
  if (others.length > 0) into.note(root, `files not carried over: ${[...new Set(others)].join(', ')}`);
}

function readExtension(file: string | undefined): Fields {
  if (!file) return new Fields('');
  const data = readData(file);
  if (!isMapping(data))
    throw new ReeveError('refused', `${file} must be a mapping, with keys such as agents.`);
  const extension = new Fields(file, data);
  for (const key of ['schema', 'schemaVersion']) extension.take(key);
  return extension;
}
