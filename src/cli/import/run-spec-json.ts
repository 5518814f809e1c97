import { basename, extname } from 'node:path';
import { isMapping } from '../../../specs/mapping.ts';
import type { Conversion } from './conversion.ts';
import { type Draft, slugOf } from './draft.ts';
import type { Fields } from './fields.ts';
import { listIn } from './limits.ts';

const LIMIT_SECTIONS = ['constraints', 'budgets', 'escalation'];

const camelCase = (key: string) => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** A RunSpec in JSON has Reeve's own fields, in snake_case. */
export function convertRunSpec(fields: Fields, into: Conversion): void {
  const { file } = fields;
  const name = fields.text('name') ?? basename(file, extname(file));
  const draft = into.add('RunSpec', name, file, { objective: fields.text('objective') });
  for (const section of LIMIT_SECTIONS) {
    const values = fields.child(section);
    for (const key of values.keys())
      draft.limit(`${section}.${camelCase(key)}`, oneToAnItem(values.take(key)), values, key);
  }
  carryArtifacts(draft, fields.child('artifacts'));
  for (const key of ['stop_conditions', 'stopConditions']) carryConditions(draft, fields, key, into);
  draft.loseLimitsLeftIn(fields);
  into.noteLeftOver(fields);
}

/** `["delete, send"]` would forbid neither. */
function oneToAnItem(value: unknown): unknown {
  return Array.isArray(value)
    ? value.flatMap((item) => (typeof item === 'string' ? listIn(item) : item))
    : value;
}

function carryArtifacts(draft: Draft, values: Fields): void {
  for (const key of values.keys()) {
    const path = `artifacts.${camelCase(key)}`;
    const value = values.take(key);
    const isWorkspace = path === 'artifacts.workspaceDir' && typeof value === 'string';
    const carried = isWorkspace ? fixedPartOf(value) : value;
    if (carried !== value)
      draft.note(values, `${values.pathOf(key)} is cut at its placeholder: Reeve adds the job's id`);
    if (path === 'artifacts.expectedOutputs') draft.limit(path, carried, values, key);
    else draft.set(path, carried, values, key);
  }
}

/** `runs/session_<id>/` becomes `runs`. */
function fixedPartOf(folder: string): string | undefined {
  const parts = folder.split('/');
  const variable = parts.findIndex((part) => /[<{$]/.test(part));
  return variable < 0 ? folder : parts.slice(0, variable).join('/') || undefined;
}

function carryConditions(draft: Draft, fields: Fields, key: string, into: Conversion): void {
  const typed = fields.peek(key);
  const listed = typeof typed === 'string' ? listIn(typed) : typed;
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
