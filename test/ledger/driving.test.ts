import { expect, it } from 'vitest';
import { driveCall } from '../../reconciler/ledger/drive.ts';
import { ReeveError, Superseded } from '../../specs/errors.ts';
import { BUSY, DECLINED, DONE, issueLedger, SETTLE_MS, TIMEOUT, VERIFIED } from './ledger-bench.ts';

const STORE_DOWN = new ReeveError('unavailable', 'the store is down');

/** A ledger whose calls are driven to their end. `trail` has each crash point, sleep and deed, in order. */
async function driven() {
  const bench = await issueLedger();
  const trail = [];
  const deed =
    (name, ...results) =>
    async () => {
      trail.push(name);
      return results.length > 1 ? results.shift() : results[0];
    };
  return {
    ...bench,
    trail,
    deed,
    deeds: () => trail.filter((entry) => !entry.startsWith('call:')),
    armed: (fire = deed('fire', DONE)) => ({ handle: 'pid 7', fire, abandon: deed('abandon') }),
    drive(effector, { request = {}, isAsking = true, beforeTurn = (_input) => {}, asleep = () => {} } = {}) {
      const { turn } = bench.sender({ isGated: 'arm' in effector, ...request });
      const access = {
        async turn(input) {
          beforeTurn(input);
          return turn(input);
        },
        async sleep(ms) {
          trail.push(`sleep ${ms}`);
          bench.skip(ms);
          await asleep();
        },
        crashPoint: (name) => trail.push(name),
      };
      return driveCall(access, effector, isAsking);
    },
  };
}

/** Makes the first `times` turns that bring a report fail. */
function failingReports(error, times = Number.POSITIVE_INFINITY) {
  let left = times;
  return ({ report }) => {
    if (report && left-- > 0) throw error;
  };
}

it('sends a request between its intent and its receipt, with a crash point on each side of both', async () => {
  const { drive, deed, trail } = await driven();
  expect(await drive({ send: deed('send', DONE) })).toMatchObject({
    do: 'finish',
    replayed: false,
    call: { status: 'succeeded', response: DONE.response },
  });
  expect(trail.join(' ')).toBe(
    'call:before-intent call:after-intent send call:after-effect call:after-receipt',
  );
});

it('lets a process through its gate only once its handle is stored', async () => {
  const { drive, deed, armed, trail, calls } = await driven();
  const fire = async () => {
    trail.push('fire');
    return { effect: 'done', response: { text: `stored as ${(await calls())[0].handle}` } };
  };
  const { call } = await drive({ arm: deed('arm', armed(fire)), recover: deed('recover') });
  expect(call.response).toEqual({ text: 'stored as pid 7' });
  expect(trail).toEqual([
    ...['call:before-intent', 'call:after-intent', 'arm'],
    ...['call:before-effect', 'fire', 'call:during-effect'],
    ...['call:after-effect', 'call:after-receipt'],
  ]);
});

it('records the failure of a process that could not be started', async () => {
  const { drive, deed, deeds } = await driven();
  expect((await drive({ arm: deed('arm', DECLINED) })).call).toMatchObject({
    status: 'failed',
    error: 'declined',
  });
  expect(deeds()).toEqual(['arm']);
});

it('abandons a process at its gate if another sender has made the call meanwhile', async () => {
  const { drive, armed, deeds, sender, skip } = await driven();
  async function arm() {
    const other = sender({ owner: 'other' });
    sender().dies();
    skip((await other.ask()).ms);
    await other.sends(DONE);
    return armed();
  }
  expect((await drive({ arm })).call).toMatchObject({ status: 'succeeded', attempt: 2, owner: 'other' });
  expect(deeds()).toEqual(['abandon']);
});

it('abandons a process at its gate if its handle cannot be stored', async () => {
  const { drive, deed, armed, deeds } = await driven();
  const broken = new Error('disk full');
  await expect(drive({ arm: deed('arm', armed()) }, { beforeTurn: failingReports(broken) })).rejects.toBe(
    broken,
  );
  expect(deeds()).toEqual(['arm', 'abandon']);
});

it('gives back a refusal, and sends nothing', async () => {
  const { drive, deed, deeds, first } = await driven();
  await first.ends();
  expect(await drive({ send: deed('send', DONE) })).toEqual({
    do: 'refuse',
    reason: `${first.id} has ended`,
  });
  expect(deeds()).toEqual([]);
});

it('retries a temporary failure after its back-off, and counts one call', async () => {
  const { drive, deed, deeds, job } = await driven();
  expect((await drive({ send: deed('send', BUSY, BUSY, DONE) })).call.attempt).toBe(3);
  expect(deeds()).toEqual(['send', 'sleep 1000', 'send', 'sleep 2000', 'send']);
  expect((await job()).callsUsed).toBe(1);
});

it('counts a new request that has waited out the back-off of an earlier one', async () => {
  const { drive, deed, deeds, job, sender } = await driven();
  await sender().sends(BUSY);
  await drive({ send: deed('send', DONE) });
  expect(deeds()).toEqual(['sleep 1000', 'send']);
  expect((await job()).callsUsed).toBe(2);
});

it("takes the outcome of another sender's attempt for its own, even a failure", async () => {
  const { drive, deed, deeds, sender } = await driven();
  const other = sender({ owner: 'other' });
  await other.ask();
  const asleep = () => other.tell({ outcome: DECLINED });
  expect((await drive({ send: deed('send', DONE) }, { asleep })).call.error).toBe('declined');
  expect(deeds()).toEqual(['sleep 50']);
});

it.each([
  ['finds the effect', 'happened', { status: 'succeeded', resolvedBy: 'verify' }],
  ['cannot tell', 'unsure', { status: 'unknown', settler: 'person' }],
  ['is no longer declared', null, { settler: 'person', error: 'timeout; verify could not tell' }],
])('does not send again after a timeout when verify %s', async (_, verdict, call) => {
  const { drive, deed, deeds } = await driven();
  const effector = { send: deed('send', TIMEOUT), ...(verdict && { verify: async () => verdict }) };
  expect(await drive(effector, { request: VERIFIED })).toMatchObject({ call, replayed: false });
  expect(deeds()).toEqual(['send']);
});

it('does not believe a verify that began to look while the request could still land', async () => {
  const { drive, deed, skip } = await driven();
  let looks = 0;
  const verify = async () => {
    skip(SETTLE_MS);
    return ++looks === 1 ? 'absent' : 'happened';
  };
  const { call } = await drive({ send: deed('send', TIMEOUT, DONE), verify }, { request: VERIFIED });
  expect(call).toMatchObject({ status: 'succeeded', attempt: 1 });
});

/** A ledger on which a sender died after it had let its process through the gate. */
async function orphaned() {
  const bench = await driven();
  const other = bench.sender({ owner: 'other', isGated: true });
  await other.ask();
  await other.tell({ handle: 'pid 7' });
  other.dies();
  return bench;
}

it.each([
  ['answers from its receipt', true, DONE, ['recover'], { replayed: true, call: { attempt: 1 } }],
  ['tries again if it failed', true, DECLINED, ['recover', 'arm', 'fire'], { call: { attempt: 2 } }],
  ['leaves a failure alone if nobody asks', false, DECLINED, ['recover'], { call: { status: 'failed' } }],
])("sees out a dead sender's process, and %s", async (_, isAsking, outcome, expected, answer) => {
  const { drive, deed, armed, deeds } = await orphaned();
  const effector = { arm: deed('arm', armed()), recover: deed('recover', outcome) };
  expect(await drive(effector, { isAsking })).toMatchObject(answer);
  expect(deeds()).toEqual(expected);
});

it("asks a person about a dead sender's process if the Tool is no longer a command", async () => {
  const { drive, deed, deeds } = await orphaned();
  const request = { policy: { onError: 'failed' } };
  expect((await drive({ send: deed('send', DONE) }, { request })).call).toMatchObject({
    status: 'unknown',
    settler: 'person',
    error: 'its sender died, and its Tool has changed since',
  });
  expect(deeds()).toEqual([]);
});

it('holds on to an outcome while the store is down, and does not send again', async () => {
  const { drive, deed, deeds } = await driven();
  const { call } = await drive({ send: deed('send', DONE) }, { beforeTurn: failingReports(STORE_DOWN, 2) });
  expect(call.status).toBe('succeeded');
  expect(deeds()).toEqual(['send', 'sleep 1000', 'sleep 1000']);
});

it.each([
  ['after ten minutes of a store that is down', STORE_DOWN, 600],
  ['at once when an upgrade has overtaken it', new Superseded('upgraded'), 0],
  ['at once when its run is no longer let in', new ReeveError('unauthorized', 'not valid'), 0],
  ["at once on an error that is not Reeve's", Object.assign(new Error('bug'), { kind: 'unavailable' }), 0],
])('gives up storing an outcome %s', async (_, error, sleeps) => {
  const { drive, deed, deeds } = await driven();
  const beforeTurn = failingReports(error, 601);
  await expect(drive({ send: deed('send', DONE) }, { beforeTurn })).rejects.toBe(error);
  expect(deeds()).toEqual(['send', ...Array(sleeps).fill('sleep 1000')]);
});

it('does not wait for a store that is down before anything is sent', async () => {
  const { drive, deed, deeds } = await driven();
  const beforeTurn = () => {
    throw STORE_DOWN;
  };
  await expect(drive({ send: deed('send', DONE) }, { beforeTurn })).rejects.toBe(STORE_DOWN);
  expect(deeds()).toEqual([]);
});
