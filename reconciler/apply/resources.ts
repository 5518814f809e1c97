import { ReeveError } from '../../specs/errors.ts';
import type { Kind } from '../../specs/resource.ts';
import { renameResource } from '../../state/rename.ts';
import type { Tx } from '../../state/store.ts';
import { agentStates } from '../../state/tables/agents.ts';
import type { EventDraft } from '../../state/tables/events.ts';
import { issues } from '../../state/tables/issues.ts';
import { findResource, fleetSpec, resources, updateResource } from '../../state/tables/resources.ts';
import { dueRoutines, routineStates } from '../../state/tables/routines.ts';
import type { Change } from '../actions.ts';

export async function rename(tx: Tx, { kind, from, to, reason }: Change<'rename_resource'>): Promise<void> {
  if (kind === 'Issue' && (await issues.find(tx, to))) {
    const cause = `issue ${from} cannot be renamed to ${to}, since an issue made at run time has that name`;
    throw new ReeveError('conflict', `${cause}. Choose another name.`);
  }
  await renameResource(tx, kind, from, to);
  await tx.emit(about(kind, to, 'resource.renamed', `renamed: ${reason}`));
}

export async function declare(
  tx: Tx,
  { resource, change, reason }: Change<'declare_resource'>,
): Promise<void> {
  const { kind, name, file, hash, labels, spec } = resource;
  const stored = change !== 'create';
  const wasPaused = kind === 'Routine' && (await findResource(tx, kind, name))?.spec.paused;
  if (wasPaused) await routineStates.update(tx, name, { nextSlotAt: null });
  if (kind === 'Fleet') await dropPausedSlots(tx);
  if (stored) await updateResource(tx, kind, name, { file, hash, labels, spec, archivedAt: null });
  else
    await resources.insert(tx, {
      id: tx.newId(kind.toLowerCase()),
      kind,
      name,
      file,
      hash,
      labels,
      spec,
      createdAt: tx.now,
    });

  if (kind === 'Agent' && !stored) await agentStates.insert(tx, { name, paused: false, strikes: 0 });
  if (kind === 'Routine') await restartRoutine(tx, name);
  await tx.emit(about(kind, name, change === 'update' ? 'resource.updated' : 'resource.created', reason));
}

/**
 * A new or changed schedule counts from now, so it never fires for the time before it was applied. If
 * a slot is already due under the earlier one, the Routine keeps its place and that slot is not lost.
 */
async function restartRoutine(tx: Tx, name: string): Promise<void> {
  const state = await routineStates.find(tx, name);
  if (!state) return routineStates.insert(tx, { name, lastSlotAt: tx.now });
  const lastSlotAt = Math.max(state.lastSlotAt, Math.min(tx.now, (state.nextSlotAt ?? Infinity) - 1));
  await routineStates.update(tx, name, { lastSlotAt, nextSlotAt: null });
}

/** The slots of a Fleet's pause are not made up for, even if no pass came by to skip them. */
async function dropPausedSlots(tx: Tx): Promise<void> {
  if (!(await fleetSpec(tx)).paused) return;
  for (const { name, lastSlotAt } of await dueRoutines(tx, tx.now))
    await routineStates.update(tx, name, { lastSlotAt: Math.max(lastSlotAt, tx.now), nextSlotAt: null });
}

export async function move(tx: Tx, { kind, name, file }: Change<'move_resource'>): Promise<void> {
  await updateResource(tx, kind, name, { file });
}

export async function archive(tx: Tx, { kind, name, reason }: Change<'archive_resource'>): Promise<void> {
  if (kind === 'Fleet') await dropPausedSlots(tx);
  await updateResource(tx, kind, name, { archivedAt: tx.now });
  if (kind === 'Routine') await routineStates.update(tx, name, { nextSlotAt: null });
  await tx.emit(about(kind, name, 'resource.archived', reason));
}

function about(kind: Kind, name: string, type: EventDraft['type'], what: string): EventDraft {
  const message = `${kind} ${name} ${what}`;
  return { type, message, agent: kind === 'Agent' ? name : null, issue: kind === 'Issue' ? name : null };
}
