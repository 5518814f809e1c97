import type { Kind, Resource } from '../../specs/resource.ts';
import type { ResourceOutline } from '../../state/tables/resources.ts';
import type { SyncProblem } from '../../state/tables/sync.ts';
import type { ResourceAction } from '../actions.ts';

const MASS_REMOVAL = 5;

type Outline = Omit<ResourceOutline, 'finished'>;

const identity = (kind: Kind, name: string | null) => `${kind}/${name ?? ''}`;

/**
 * What must change for the store to match a revision: renames first, so that the rest can use the new
 * names, and removals last, so that work is reassigned before its agent goes.
 */
export function diffRevision(declared: Resource[], stored: Outline[]): ResourceAction[] {
  const unclaimed = new Map(stored.map((outline) => [identity(outline.kind, outline.name), outline]));
  const claim = (key: string) => {
    const outline = unclaimed.get(key);
    unclaimed.delete(key);
    return outline;
  };
  const matches = declared.map((resource) => ({
    resource,
    same: claim(identity(resource.kind, resource.name)),
  }));
  const renamedEarlier = new Map(
    [...unclaimed].flatMap(([key, { kind, formerName }]) =>
      formerName ? [[identity(kind, formerName), key]] : [],
    ),
  );

  const renames: ResourceAction[] = [];
  const declarations: ResourceAction[] = [];
  for (const { resource, same } of matches) {
    const { kind, name, previousName } = resource;
    const before =
      same ?? claim(identity(kind, previousName)) ?? claim(renamedEarlier.get(identity(kind, name)) ?? '');
    if (before && !same) {
      renames.push({
        type: 'rename_resource',
        kind,
        from: before.name,
        to: name,
        reason: `was ${before.name}`,
      });
    }
    declarations.push(...declare(resource, before));
  }
  const removals = [...unclaimed.values()]
    .filter((outline) => !outline.archived)
    .map(
      ({ kind, name }): ResourceAction => ({
        type: 'archive_resource',
        kind,
        name,
        reason: 'removed from git',
      }),
    );
  // An issue's changes may concern its agent, so agents go first when added and last when removed.
  return [...renames, ...inOrder(declarations, 'Agent'), ...inOrder(removals, 'Issue')];
}

function declare(resource: Resource, before: Outline | undefined): ResourceAction[] {
  const { kind, name, file, hash } = resource;
  const type = 'declare_resource';
  if (!before) return [{ type, resource, change: 'create', reason: `declared in ${file}` }];
  if (before.archived) return [{ type, resource, change: 'restore', reason: `back in ${file}` }];
  if (before.hash !== hash) return [{ type, resource, change: 'update', reason: `changed in ${file}` }];
  return before.file === file
    ? []
    : [{ type: 'move_resource', kind, name, file, reason: `moved to ${file}` }];
}

function inOrder(actions: ResourceAction[], first: Kind): ResourceAction[] {
  const isFirst = (action: ResourceAction) =>
    ('resource' in action ? action.resource : action).kind === first;
  return [...actions.filter(isFirst), ...actions.filter((action) => !isFirst(action))];
}

/** A revision that removes most of the work is likelier an accident than a wish, and waits for consent. */
export function whyHold(changes: ResourceAction[], stored: ResourceOutline[]): string | null {
  const removed = new Set(
    changes.flatMap((change) =>
      change.type === 'archive_resource' ? [identity(change.kind, change.name)] : [],
    ),
  );
  const present = stored.filter((outline) => !outline.archived);
  const live = present.filter((outline) => !outline.finished);
  const lost = live.filter((outline) => removed.has(identity(outline.kind, outline.name))).length;
  if (lost > 0 && removed.size === present.length) return 'it removes every resource';
  if (lost >= MASS_REMOVAL && lost > live.length / 2)
    return `it removes ${lost} of ${live.length} live resources`;
  return null;
}

export const REVISION_REMEDIES: Record<SyncProblem['kind'], string> = {
  invalid: 'mend the specs and commit them. Check them with: reeve validate',
  held: 'see what it removes with: reeve plan',
  unreadable: 'mend the source, then: reeve reconcile --once',
  untrusted: 'have a listed key sign it, or mend the list. Check both with: reeve doctor',
};
