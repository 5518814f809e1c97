import { basename, extname } from 'node:path';
import { isMapping } from '../../../specs/mapping.ts';
import type { Conversion } from './conversion.ts';
import { type Draft, slugOf } from './draft.ts';
import type { Fields } from './fields.ts';

const SECTIONS = ['constraints', 'budgets', 'escalation', 'artifacts'];

const camelCase = (key: string) => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** A RunSpec in JSON has Reeve's own fields, in snake_case. */
export function convertRunSpec(fields: Fields, into: Conversion): void {
  const { file } = fields;
  const name = fields.text('name') ?? basename(file, extname(file));
  const draft = into.add('RunSpec', name, file, { objective: fields.text('objective') });
  for (const section of SECTIONS) {
    const values = fields.child(section);
    for (const key of values.keys()) {
      const path = `${section}.${camelCase(key)}`;
      const value = values.take(key);
      const isWorkspace = path === 'artifacts.workspaceDir' && typeof value === 'string';
      const carried = isWorkspace ? fixedPartOf(value) : value;
      if (carried !== value)
        into.note(file, `${values.pathOf(key)} is cut at its placeholder: Reeve adds the job's id`);
      draft.set(path, carried, values, key);
    }
  }
  for (const key of ['stop_conditions', 'stopConditions']) carryConditions(draft, fields, key, into);
  into.noteLeftOver(fields);
}

/** `runs/session_<id>/` becomes `runs`. */
function fixedPartOf(folder: string): string | undefined {
  const parts = folder.split('/');
  const variable = parts.findIndex((part) => /[<{$]/.test(part));
  return variable < 0 ? folder : parts.slice(0, variable).join('/') || undefined;
}

function carryConditions(draft: Draft, fields: Fields, key: string, into: Conversion): void {
  const listed = fields.peek(key);
  if (!Array.isArray(listed)) return;
  fields.take(key);
  const conditions: unknown[] = [];
  for (const [index, given] of (listed as unknown[]).entries()) {
    const place = `${key}[${index}]`;
    const condition = typeof given === 'string' ? slugOf(given) : given;
    if (isMapping(given) && 'tool' in given) {
      into.note(fields.file, `${place} is left out: declare its Tool, then add the condition`);
    } else if (draft.set('stopConditions', [...conditions, condition], fields, place)) {
      conditions.push(condition);
      if (condition !== given) into.note(fields.file, `${place} is named ${condition}`);
    }
  }
  if (conditions.some((condition) => typeof condition === 'string'))
    into.note(
      fields.file,
      "a bare stop condition is met on the agent's word: give it a file, tool or command to have it checked",
    );
}
