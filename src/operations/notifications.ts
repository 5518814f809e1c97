import * as z from 'zod';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { notifications, undelivered } from '../../state/tables/notifications.ts';
import { fleetSpec } from '../../state/tables/resources.ts';
import { reference } from './inputs.ts';
import { operation } from './operation.ts';

export const resendNotifications = operation({
  summary: 'Send a target what it has missed, without waiting for the next retry.',
  for: 'operators',
  input: z.strictObject({ target: reference.describe("A name in the Fleet's notifications.") }),
  perform: ({ target }, { write }) =>
    write(async (tx, actor) => {
      const declared = Object.keys((await fleetSpec(tx)).notifications);
      if (!declared.includes(target)) {
        const known = `The Fleet declares ${declared.join(', ') || 'none'}.`;
        throw new ReeveError('not_found', `no notification target is named "${oneLine(target)}". ${known}`);
      }
      const missed = await undelivered(tx, target);
      if (missed.length === 0) return { message: `${target} has missed nothing`, resent: 0 };
      for (const { id } of missed)
        await notifications.update(tx, id, { status: 'pending', attempts: 0, dueAt: tx.now, endedAt: null });
      const message = `what ${target} missed is due again (${missed.length} in all, asked by ${actor.name})`;
      await tx.emit({ type: 'notification.resent', message });
      return { message, resent: missed.length };
    }),
});
