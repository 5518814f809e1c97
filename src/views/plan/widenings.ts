import { DEFAULT_FLEET } from '../../../specs/defaults.ts';
import type { FleetSpec } from '../../../specs/kinds/fleet.ts';
import { isMapping } from '../../../specs/mapping.ts';
import type { Kind, Resource } from '../../../specs/resource.ts';
import type { Snapshot } from '../../../state/store.ts';
import { findResource, fleetSpec } from '../../../state/tables/resources.ts';
import type { PlannedChange } from './changes.ts';
import { changedFields, type FieldChange, fitToShow } from './fields.ts';
import { effectOf } from './widening-rules.ts';

/** A change after which an agent can do more than before, or something else. */
export interface Widening extends FieldChange {
  kind: Kind;
  name: string;
  /** Follows the resource's name: "may call more Tools". */
  effect: string;
}

/** Ask before the changes are applied. An Agent already holds the Fleet's defaults, so those show on each. */
export async function widenings(db: Snapshot, changes: PlannedChange[], declared: Resource[]) {
  const specs = new Map(declared.map(({ kind, name, spec }) => [`${kind}/${name}`, spec]));
  const isAnyIsolated = declared.some((each) => each.kind === 'Agent' && each.spec.isolation);
  const found: Widening[] = [];
  for (const { kind, name, previousName, action } of changes) {
    if (kind === 'Fleet' || action === 'remove') continue;
    const stored = await findResource(db, kind, previousName ?? name);
    const before = stored?.archivedAt === null ? stored.spec : null;
    if (kind === 'Tool' && previousName) {
      const effect = 'may escape the lists that forbid or class it by name';
      found.push({ kind, name, effect, path: 'metadata.name', before: previousName, after: name });
    }
    const after = specs.get(`${kind}/${name}`);
    const saysIsolation = kind === 'Agent' && (before !== null || isAnyIsolated);
    const spelt = (spec: unknown) => (saysIsolation ? withIsolation(spec) : spec);
    found.push(...compare(kind, name, spelt(before), spelt(after)));
  }
  // There is always a fleet: the default one stands in for a Fleet that is not declared.
  const fleet = changes.find(({ kind }) => kind === 'Fleet');
  if (!fleet) return found;
  const next = declared.find((each) => each.kind === 'Fleet')?.spec ?? DEFAULT_FLEET;
  const spelt = (spec: FleetSpec) => ({ ...spec, agentDefaults: withIsolation(spec.agentDefaults ?? {}) });
  return [...compare('Fleet', fleet.name, spelt(await fleetSpec(db)), spelt(next)), ...found];
}

/** No isolation is spelt `false`, so that to lose or gain it is one change, and not three lists that empty or fill. */
function withIsolation(spec: unknown): unknown {
  return isMapping(spec) ? { ...spec, isolation: spec.isolation ?? false } : spec;
}

function compare(kind: Kind, name: string, before: unknown, after: unknown): Widening[] {
  return changedFields(byEntryName(before), byEntryName(after)).flatMap((change) => {
    // An empty list of tools is the tightest limit, and no list is none.
    if (isEmpty(change.before) && isEmpty(change.after) && change.path !== 'adapter.tools') return [];
    const effect = effectOf(kind, change, [before, after]);
    if (!effect) return [];
    return {
      kind,
      name,
      effect: before === null ? effect.replace('a different', 'a new') : effect,
      ...fitToShow({ ...change, path: `spec.${change.path}` }),
    };
  });
}

/** Steps and stop conditions are compared by name, so that a new one does not shift the others. */
function byEntryName(spec: unknown): unknown {
  if (!isMapping(spec) || !Array.isArray(spec.steps) || !Array.isArray(spec.stopConditions)) return spec;
  const named = (entries: { name: string }[]) => Object.fromEntries(entries.map((each) => [each.name, each]));
  return { ...spec, steps: named(spec.steps), stopConditions: named(spec.stopConditions) };
}

function isEmpty(value: unknown): boolean {
  return value === null || (typeof value === 'object' && Object.keys(value).length === 0);
}
