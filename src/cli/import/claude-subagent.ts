import { basename, extname } from 'node:path';
import type { Conversion } from './conversion.ts';
import { slugOf } from './draft.ts';
import type { Fields } from './fields.ts';

/** A Claude Code subagent becomes an Agent, whose instructions are the file's body. */
export function convertSubagent(fields: Fields, body: string, into: Conversion): void {
  const { file } = fields;
  const declared = fields.text('name') ?? '';
  const name = slugOf(declared) ? declared : basename(file, extname(file));
  const agent = into.add('Agent', name, file, { adapter: { type: 'claude_local' } });
  agent.instructions = body;
  agent.comment = fields.text('description')?.replaceAll('\\n', '\n') ?? '';

  const model = fields.text('model');
  if (model !== 'inherit') agent.set('adapter.model', model, fields, 'model');
  agent.carry(fields, { maxTurns: 'adapter.maxTurns' });

  const allowed = takeRules(fields, 'tools').filter((rule) => !/^(\*|all( tools)?)$/i.test(rule));
  if (allowed.length > 0 && agent.set('adapter.allowedTools', allowed, fields, 'tools'))
    into.note(file, 'tools became allowedTools, which the agent uses without asking: check the list');
  else into.note(file, "it inherited its session's tools: list those that it needs in adapter.allowedTools");
  const denied = takeRules(fields, 'disallowedTools');
  if (denied.length > 0)
    agent.set('adapter.extraArgs', [`--disallowedTools=${denied.join(',')}`], fields, 'disallowedTools');
  into.noteLeftOver(fields);
}

/** Rules come as a list, or as text with commas or spaces between them. Both also occur inside `Bash(…)`. */
function takeRules(fields: Fields, key: string): string[] {
  const value = fields.peek(key);
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (!items.every((item) => typeof item === 'string')) return [];
  fields.take(key);
  return (
    items
      .join(',')
      .match(/all tools|(?:[^\s,;"'()[\]]|\((?:[^()]|\([^()]*\))*\))+/gi)
      ?.filter((rule) => rule !== '-') ?? []
  );
}
