import { basename, extname } from 'node:path';
import type { Conversion } from './conversion.ts';
import { slugOf } from './draft.ts';
import type { Fields } from './fields.ts';
import { switchIn } from './limits.ts';
import { carryToolLimits } from './tool-limits.ts';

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
  for (const key of fields.keys().filter((each) => /^max[-_]?turns$/i.test(each)))
    agent.carryLimits(fields, { [key]: 'adapter.maxTurns' });
  if (switchIn(fields.peek('disabled')) === true) agent.carryLimits(fields, { disabled: 'paused' });

  const isInheriting = !fields.keys().some((key) => /^(allowed[-_]?)?tools$/i.test(key));
  if (isInheriting)
    into.note(file, "it inherited its session's tools: list those that it needs in adapter.allowedTools");
  carryToolLimits(agent, fields);
  agent.loseLimitsLeftIn(fields);
  into.noteLeftOver(fields);
}
