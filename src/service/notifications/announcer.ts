import { notify } from '../../../reconciler/apply/notifications.ts';
import { observeWorld } from '../../../reconciler/observe.ts';
import type { Cause } from '../../../reconciler/rules/causes.ts';
import type { Ends } from '../../../reconciler/rules/needs.ts';
import type { Snapshot, Store, Tx } from '../../../state/store.ts';
import { lastEventSeq } from '../../../state/tables/events.ts';
import { FULL_LOOK_MS, Waits } from '../../views/waits.ts';

/** More needs than this at once, as after a large commit, are told of together. */
const MAX_NAMED = 5;

/** Tells the targets of each need that no other notification speaks of, once for as long as it lasts. */
export class Announcer {
  readonly #waits = new Waits();
  #last: { eventSeq: number; at: number } | null = null;

  async announce(store: Store): Promise<void> {
    const last = this.#last;
    const { look, hasNews } = await store.read(async (db) => {
      const look = { eventSeq: await lastEventSeq(db), at: db.now };
      if (look.eventSeq === last?.eventSeq && Math.abs(look.at - last.at) < FULL_LOOK_MS)
        return { look: last, hasNews: false };
      const { fresh, gone } = await this.#compare(db);
      return { look, hasNews: fresh.length + gone.length > 0 };
    });
    if (hasNews) await store.write((tx) => this.#record(tx));
    this.#last = look;
  }

  async #record(tx: Tx): Promise<void> {
    const { fresh, gone, ends } = await this.#compare(tx);
    for (const key of gone) await tx.run('DELETE FROM announced_needs WHERE need = ?', [key]);
    for (const { key } of fresh) await tx.run('INSERT INTO announced_needs (need) VALUES (?)', [key]);
    await tell(tx, fresh, ends);
  }

  async #compare(db: Snapshot): Promise<{ fresh: Cause[]; gone: string[]; ends: Ends }> {
    const ends = await this.#waits.follow(db, await observeWorld(db));
    const rows = await db.all<{ need: string }>('SELECT need FROM announced_needs');
    const told = new Set(rows.map(({ need }) => need));
    const fresh = ends.needs.filter(({ key, isUnannounced }) => !told.delete(key) && isUnannounced);
    return { fresh, gone: [...told], ends };
  }
}

async function tell(tx: Tx, fresh: Cause[], { behind }: Ends): Promise<void> {
  const event = 'person.needed';
  if (fresh.length > MAX_NAMED) {
    const message = `${fresh.length} more things need a person: ${some(fresh.map(({ need }) => `${need.kind} ${need.name}`))}`;
    return notify(tx, { event, message, remedy: 'reeve status' });
  }
  for (const cause of fresh) {
    const { kind, name, why, next } = cause.need;
    const held = behind(cause);
    const message = `${kind} ${name} needs a person: ${why}${held.length > 0 ? `. It holds up ${some(held)}` : ''}`;
    const about = { [kind === 'issue' || kind === 'agent' ? kind : 'subject']: name };
    await notify(tx, { event, message, remedy: next, ...about });
  }
}

function some(names: string[]): string {
  return `${names.slice(0, MAX_NAMED).join(', ')}${names.length > MAX_NAMED ? ', …' : ''}`;
}
