import { expect, it } from 'vitest';
import { syncRevision } from '../../reconciler/stages/sync.ts';
import { syncState } from '../../state/tables/sync.ts';
import { cluster } from './cluster.ts';

it('lets hosts whose keys differ each say so, without contradicting one another in the store', async () => {
  const fleet = await cluster('');
  const { store } = fleet;
  const trusts = { a: false, b: false };
  const previous = {};
  for (const name of ['a', 'b']) await fleet.join(name);

  /** Two syncs by each host. Returns what each then reports, what the store says, and how often it was written. */
  async function settle() {
    const { generation } = await store.read(syncState);
    for (const host of ['a', 'b', 'a', 'b']) {
      const verdict = trusts[host]
        ? { signer: 'Someone', refusal: null }
        : { signer: null, refusal: `says ${host}` };
      const source = {
        id: 'specs',
        head: async () => '2',
        verify: async (revision) => ({ revision, keys: `${host} ${trusts[host]}`, ...verdict }),
        load: async () => ({ resources: [], diagnostics: [] }),
      };
      const ports = { store, source, runner: { host }, crashPoint() {} };
      previous[host] = await syncRevision(ports, { allowPrune: false, previous: previous[host] ?? null });
    }
    const stored = await store.read(syncState);
    const [a, b, fleet] = [previous.a, previous.b, stored].map(({ problem }) => problem?.message.slice(-6));
    return { a, b, fleet, applied: stored.applied, writes: stored.generation - generation };
  }

  expect(await settle()).toMatchObject({ a: 'says a', b: 'says b', fleet: 'says a', writes: 1 });
  trusts.b = true;
  expect(await settle()).toEqual({ a: 'says a', b: undefined, fleet: undefined, applied: '2', writes: 1 });
  trusts.a = true;
  expect(await settle()).toEqual({ a: undefined, b: undefined, fleet: undefined, applied: '2', writes: 0 });
  Object.assign(trusts, { a: false, b: false });
  expect(await settle()).toEqual({ a: 'says a', b: 'says b', fleet: 'says b', applied: '2', writes: 1 });
});
