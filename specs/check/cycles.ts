import { type Declared, type Finding, specOf } from './finding.ts';
import { namesAt } from './references.ts';

const RELATIONS = [
  { field: 'parent', code: 'parent-cycle', what: 'an issue is its own ancestor' },
  { field: 'blockedBy', code: 'blocker-cycle', what: 'an issue waits for itself' },
] as const;

const NAMES_SHOWN = 8;

/** Reports each link that closes a cycle. The search keeps its own stack, so a chain may be of any length. */
export function* checkCycles(issues: Map<string, Declared>): Generator<Finding> {
  for (const { field, code, what } of RELATIONS) {
    const visited = new Set<string>();
    const depths = new Map<string, number>();
    const trail: { name: string; issue: Declared; links: string[] }[] = [];
    const enter = (name: string) => {
      const issue = issues.get(name);
      if (!issue || visited.has(name)) return;
      visited.add(name);
      const links = namesAt(specOf(issue), [field]);
      if (links.length > 0) depths.set(name, trail.push({ name, issue, links }) - 1);
    };

    for (const start of issues.keys()) {
      enter(start);
      for (let top = trail.at(-1); top; top = trail.at(-1)) {
        const link = top.links.pop();
        const depth = link === undefined ? undefined : depths.get(link);
        if (link === undefined) {
          depths.delete(top.name);
          trail.pop();
        } else if (depth === undefined) {
          enter(link);
        } else {
          const names = trail.slice(depth, depth + NAMES_SHOWN).map(({ name }) => name);
          const hidden = trail.length - depth - names.length - 1;
          if (hidden > 0) names.push(`(${hidden} more)`);
          if (hidden >= 0) names.push(top.name);
          const message = `${what}: ${[top.name, ...names].join(' -> ')}`;
          const hint = `remove one of these ${field} links`;
          yield { in: top.issue, path: ['spec', field], fragment: link, code, message, hint };
        }
      }
    }
  }
}
