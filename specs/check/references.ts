import { type Path, valueAt } from '../mapping.ts';
import { quoted } from '../parse/problem.ts';
import type { Kind } from '../resource.ts';
import { didYouMean } from '../suggest.ts';
import { splitToolName } from '../tool-name.ts';
import { type Declared, type Finding, specOf } from './finding.ts';
import type { NameIndex } from './names.ts';

/** The fields of each kind's spec that hold a name or a list of names. "*" is every item of a list. */
const REFERENCES: Partial<Record<Kind, { path: Path; to: Kind }[]>> = {
  Agent: [
    { path: ['tools'], to: 'Tool' },
    { path: ['project'], to: 'Project' },
  ],
  RunSpec: [
    { path: ['steps', '*', 'tool'], to: 'Tool' },
    { path: ['stopConditions', '*', 'tool'], to: 'Tool' },
  ],
  Issue: [
    { path: ['assigneeAgent'], to: 'Agent' },
    { path: ['parent'], to: 'Issue' },
    { path: ['blockedBy'], to: 'Issue' },
    { path: ['runSpec'], to: 'RunSpec' },
    { path: ['project'], to: 'Project' },
  ],
  Routine: [
    { path: ['issue', 'assigneeAgent'], to: 'Agent' },
    { path: ['issue', 'parent'], to: 'Issue' },
    { path: ['issue', 'runSpec'], to: 'RunSpec' },
    { path: ['issue', 'project'], to: 'Project' },
  ],
};

/** Each suggestion looks through every name of a kind, so only this many are sought. */
const MAX_SUGGESTIONS = 50;

export function* checkReferences(
  all: Declared[],
  index: NameIndex,
  mayExist: (name: string) => boolean,
): Generator<Finding> {
  const hints = new Map<string, string | undefined>();
  const hintFor = (kind: Kind, name: string) => {
    const key = `${kind}/${name}`;
    if (!hints.has(key) && hints.size < MAX_SUGGESTIONS) hints.set(key, suggest(name, index.get(kind)));
    return hints.get(key) ?? `declare that ${kind}, or correct the name`;
  };

  for (const declared of all) {
    const spec = specOf(declared);
    for (const { path: pattern, to } of REFERENCES[declared.declaration.kind] ?? []) {
      for (const path of expand(spec, pattern)) {
        for (const written of namesAt(spec, path)) {
          const name = to === 'Tool' ? splitToolName(written).tool : written;
          const target = index.get(to)?.get(name);
          const mismatch =
            to === 'Tool' && target && catalogueMismatch(written, target, pattern[0] === 'steps');
          if (mismatch) {
            yield {
              in: declared,
              path: ['spec', ...path],
              fragment: written,
              code: 'unknown-reference',
              ...mismatch,
            };
          }
          if (target || mayExist(name)) continue;
          yield {
            in: declared,
            path: ['spec', ...path],
            fragment: name,
            code: 'unknown-reference',
            message: `no ${to === 'RunSpec' ? to : to.toLowerCase()} named ${quoted(name)}`,
            hint: hintFor(to, name),
          };
        }
      }
    }
  }
}

export function referencesOf(declared: Declared): { kind: Kind; name: string }[] {
  const spec = specOf(declared);
  return (REFERENCES[declared.declaration.kind] ?? []).flatMap(({ path: pattern, to: kind }) =>
    expand(spec, pattern)
      .flatMap((path) => namesAt(spec, path))
      .map((name) => ({ kind, name: kind === 'Tool' ? splitToolName(name).tool : name })),
  );
}

/** Only an MCP Tool has a catalogue, and a call of one must say which of its tools is meant. */
function catalogueMismatch(written: string, { declaration }: Declared, isCall: boolean) {
  if (!declaration.valid) return undefined;
  const { tool, remote } = splitToolName(written);
  const hasCatalogue = valueAt(declaration.valid.spec, ['mcp']) !== undefined;
  if (remote !== null && !hasCatalogue) {
    return { message: `tool ${quoted(tool)} is not an MCP server`, hint: `write ${quoted(tool)} alone` };
  }
  if (remote === null && hasCatalogue && isCall) {
    return {
      message: `tool ${quoted(tool)} is an MCP server`,
      hint: `name one of its tools, as ${tool}/name`,
    };
  }
  return undefined;
}

export function namesAt(spec: unknown, path: Path): string[] {
  const value = valueAt(spec, path);
  if (Array.isArray(value)) return value.filter((item) => typeof item === 'string');
  return typeof value === 'string' ? [value] : [];
}

function expand(spec: unknown, pattern: Path): Path[] {
  const star = pattern.indexOf('*');
  if (star < 0) return [pattern];
  const list = valueAt(spec, pattern.slice(0, star));
  return Array.isArray(list) ? list.flatMap((_, item) => expand(spec, pattern.with(star, item))) : [];
}

function suggest(name: string, known = new Map<string, Declared>()): string | undefined {
  for (const { declaration } of known.values()) {
    if (declaration.previousName === name) return `it was renamed to ${quoted(declaration.name)}`;
  }
  return didYouMean(name, known.keys());
}
