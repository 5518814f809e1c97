import * as z from 'zod';
import { apply } from '../../reconciler/apply/index.ts';
import { observeIssues, observeWorld } from '../../reconciler/observe.ts';
import { boundChain } from '../../reconciler/rules/chains.ts';
import { type Firing, fireOnce } from '../../reconciler/rules/routines.ts';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import type { Tx } from '../../state/store.ts';
import { deliveries, findDelivery } from '../../state/tables/deliveries.ts';
import { issues, openIssuesOfRoutine } from '../../state/tables/issues.ts';
import { findResource, noSuchResource, type StoredResource } from '../../state/tables/resources.ts';
import { routineStates } from '../../state/tables/routines.ts';
import { reference } from './inputs.ts';
import { operation } from './operation.ts';

export const fireRoutine = operation({
  summary: 'Fire a Routine now, as far as its overlap and any pause allow. Its schedule stays as it is.',
  for: 'operators',
  input: z.strictObject({
    routine: reference.describe("The Routine's name."),
    delivery: reference
      .optional()
      .describe('An id for this request. The same id fires the Routine only once.'),
  }),
  perform: ({ routine: name, delivery }, { write }) =>
    write(async (tx, actor) => {
      const routine = await findResource(tx, 'Routine', name);
      if (!routine) throw await noSuchResource(tx, 'Routine', name);
      if (routine.archivedAt !== null)
        throw new ReeveError(
          'conflict',
          `routine ${name} was removed from git. Declare it again to fire it.`,
        );
      const earlier = delivery === undefined ? null : await findDelivery(tx, name, delivery);
      if (earlier) {
        const { outcome, issue } = earlier;
        const message = `routine ${name} has had this delivery already, and it was ${outcome}`;
        return { message, outcome, issue, isRepeat: true };
      }

      const { outcome, issue, reason, actions } = await decide(tx, routine, delivery !== undefined);
      await apply(tx, actions);
      if (delivery !== undefined)
        await deliveries.insert(tx, { routine: name, id: delivery, outcome, issue, at: tx.now });
      const asker = delivery === undefined ? actor.name : `${actor.name}, delivery ${oneLine(delivery)}`;
      const message = `routine ${name} ${outcome} (${asker}): ${reason}`;
      await tx.emit({ type: outcome === 'fired' ? 'routine.fired' : 'routine.skipped', issue, message });
      return { message, outcome, issue, isRepeat: false };
    }),
});

/** A person who fires a Routine by hand is no part of a loop. */
async function decide(
  tx: Tx,
  { name, spec }: StoredResource<'Routine'>,
  isDelivery: boolean,
): Promise<Firing> {
  const open = await observeIssues(tx, await openIssuesOfRoutine(tx, name));
  const firing = fireOnce({ name, spec }, open, tx.newId(name), await observeWorld(tx));
  if (!isDelivery) return firing;
  const { chain } = await routineStates.get(tx, name);
  const last = await issues.find(tx, chain?.issue ?? null);
  const recent = [...open, ...(last ? await observeIssues(tx, [last]) : [])];
  const bounded = boundChain({ name, spec, chain }, firing, recent, tx.now);
  await routineStates.update(tx, name, { chain: bounded.chain });
  return bounded;
}
