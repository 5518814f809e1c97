import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { send } from '../../state/driver.ts';
import { IN_MEMORY, LibsqlDriver } from '../../state/libsql-driver.ts';
import { Recall } from '../../state/recall.ts';
import { Table } from '../../state/table.ts';

const cards = new Table('cards', { noun: 'card', key: 'id', json: ['notes'], flags: ['isRed'] });
const CREATE = `CREATE TABLE cards (seq INTEGER PRIMARY KEY, id TEXT UNIQUE, owner TEXT, pile TEXT, status TEXT,
  notes TEXT, is_red INTEGER NOT NULL DEFAULT 1)`;

/** Each with the query that it stands for. */
const LOOKUPS = [
  [cards.byKey, 'id = ?'],
  [cards.lookup(['owner']), 'owner = ?'],
  [cards.lookup(['owner', 'pile'], { status: 'up' }), "owner = ? AND pile = ? AND status = 'up'"],
  [cards.lookup(['pile'], { owner: null }), 'pile = ? AND owner IS NULL'],
];

const word = fc.constantFrom('a', 'b', 'c\0');
const changes = fc.record(
  {
    owner: fc.option(word),
    pile: fc.option(word),
    status: fc.constantFrom('up', 'down'),
    notes: fc.option(fc.array(word)),
    isRed: fc.boolean(),
  },
  { requiredKeys: [] },
);
const sought = {
  lookup: fc.constantFrom(...LOOKUPS),
  pairs: fc.array(fc.tuple(word, word), { maxLength: 3 }),
};
const move = fc.oneof(
  fc.record({ type: fc.constantFrom('insert', 'update'), id: word, changes }),
  fc.record({ type: fc.constantFrom('find', 'has'), ...sought }),
  fc.record({ type: fc.constantFrom('find', 'count'), ...sought }),
  fc.record({ type: fc.constantFrom('rekey', 'delete', 'undo', 'insert'), id: word, to: word, changes }),
);

/** Runs `body` on a table of cards, with the transaction's SQL and the database's own. */
async function withCards(body) {
  const driver = new LibsqlDriver(IN_MEMORY);
  await driver.write(async (direct) => {
    await direct.run(CREATE);
    await body(direct);
  });
  await driver.close();
}

async function play(sql, direct, { type, id, to, changes, lookup: [lookup, where] = [], pairs }) {
  const isFree = async (key) => (await cards.count(direct, 'WHERE id = ?', [key])) === 0;
  if (type === 'insert' && (await isFree(id))) await cards.insert(sql, { id, ...changes });
  if (type === 'update') await cards.update(sql, id, changes);
  if (type === 'rekey' && (await isFree(to))) await cards.update(sql, id, { id: to });
  if (type === 'delete') await send(sql, 'DELETE FROM cards WHERE id = ?', [id]);
  if (type === 'undo') await sql.run('ROLLBACK TO start');
  if (type === 'count') expect(await cards.count(sql, '')).toBe(await cards.count(direct, ''));
  if (type !== 'find' && type !== 'has') return;

  const values = pairs.map((pair) => pair.slice(0, where.split('?').length - 1));
  const stored = (...each) =>
    cards.select(
      direct,
      `WHERE ${['0', ...each.map(() => `(${where})`)].join(' OR ')} ORDER BY seq`,
      each.flat(),
    );
  if (type === 'find') expect(await lookup.findAll(sql, values)).toEqual(await stored(...values));
  else
    for (const each of values) expect(await lookup.has(sql, ...each)).toBe((await stored(each)).length > 0);
}

it('gives what the database would, whatever the transaction has written and undone', async () => {
  await withCards((direct) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(changes, { maxLength: 2 }),
        fc.array(move, { minLength: 30, maxLength: 40 }),
        async (dealt, moves) => {
          await direct.run('DELETE FROM cards');
          for (const [index, card] of dealt.entries())
            await cards.insert(direct, { id: 'ab'[index], ...card });
          await direct.run('SAVEPOINT start');
          const { sql } = new Recall(direct);
          for (const each of moves) await play(sql, direct, each);
          await direct.run('RELEASE start');
        },
      ),
      { seed: 19, numRuns: 80 },
    ),
  );
});

it('follows a row into and out of a known group, by every change', async () => {
  const every = (owners, piles, statuses) =>
    owners.flatMap((owner) => piles.flatMap((pile) => statuses.map((status) => ({ owner, pile, status }))));
  const starts = every([null, 'a', 'b'], [null, 'a'], ['up', 'down']);
  const edits = every([undefined, null, 'a', 'b'], [undefined, null, 'a'], [undefined, 'up', 'down']);
  await withCards(async (direct) => {
    await cards.insert(direct, { id: 'a' });
    for (const lookup of LOOKUPS.slice(1)) {
      const find = { type: 'find', lookup, pairs: [['a', 'a']] };
      for (const [start, edit] of starts.flatMap((start) => edits.map((edit) => [start, edit]))) {
        await cards.update(direct, 'a', start);
        const { sql } = new Recall(direct);
        for (const each of [find, { type: 'update', id: 'a', changes: edit }, find])
          await play(sql, direct, each);
      }
    }
  });
});

it('asks once for a row, however often the transaction changes and reads it', async () => {
  await withCards(async (direct) => {
    await cards.insert(direct, { id: 'a', owner: 'ann' });
    const all = vi.fn(direct.all);
    const { sql } = new Recall({ ...direct, all });
    const [, [byOwner]] = LOOKUPS;
    await byOwner.readAhead(sql, ['ann', 'bob']);
    await cards.update(sql, 'a', { owner: 'bob', notes: ['moved'] });
    (await cards.get(sql, 'a')).notes.push('only in the copy');
    expect([await byOwner.find(sql, 'ann'), await byOwner.find(sql, 'bob')]).toMatchObject([
      [],
      [{ notes: ['moved'] }],
    ]);
    expect(all).toHaveBeenCalledOnce();
  });
});

it('does not keep an answer that a write has overtaken', async () => {
  await withCards(async (direct) => {
    await cards.insert(direct, { id: 'a', owner: 'ann' });
    const late = async (...query) => {
      const rows = await direct.all(...query);
      await cards.update(sql, 'a', { owner: 'bob' });
      return rows;
    };
    const { sql } = new Recall({ ...direct, all: late });
    await cards.get(sql, 'a');
    expect(await cards.get(sql, 'a')).toMatchObject({ owner: 'bob' });
  });
});
