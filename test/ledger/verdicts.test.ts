import { expect, it } from 'vitest';
import { rewindWaits } from '../../state/clock.ts';
import { HOUR } from '../support/bench-top.ts';
import { DONE, issueLedger, looseLedger, refusal, SETTLE_MS, TIMEOUT, VERIFIED } from './ledger-bench.ts';

/** Reeve, when it settles a call that no run is asking for. */
const REEVE = { ...VERIFIED, runId: null, settlesOnly: true };

/** A ledger with a call that timed out, and that `verify` did not find at its first look. */
async function settling(bench) {
  const me = bench.sender(VERIFIED);
  await me.sends(TIMEOUT);
  return { ...bench, me, turn: await me.tell({ verdict: 'absent' }) };
}

it('claims an unknown call for the sender that is to verify it, and says when it was asked', async () => {
  const { sender, calls, now, comments } = await issueLedger();
  await sender(VERIFIED).sends(TIMEOUT);
  expect(await sender({ ...VERIFIED, owner: 'other' }).ask()).toMatchObject({ do: 'verify', askedAt: now() });
  expect(await calls()).toMatchObject([{ owner: 'other', settler: 'verify' }]);
  expect(await comments()).toEqual([]);
});

it('asks verify once for a request, and leaves the call settling while it may still land', async () => {
  const { turn, now, me, calls } = await settling(await issueLedger());
  const call = { status: 'unknown', settler: 'verify', retryAt: now() + 1000, owner: null };
  expect(turn).toMatchObject({ do: 'finish', call });
  expect(await calls()).toMatchObject([call]);
  expect((await me.ask()).do).toBe('verify');
});

it('sends again once the request can no longer land and verify does not find it', async () => {
  const { me, skip, logged } = await settling(await issueLedger());
  skip(SETTLE_MS);
  const { call } = await me.tell({ verdict: 'absent' });
  expect(call).toMatchObject({ status: 'running', attempt: 2, inDoubt: false, resolvedBy: null });
  expect(await logged('call.failed')).toMatchObject([
    { message: `${call.id} (send) failed (says verify): timeout` },
  ]);
});

it('leaves with a person a call that a late look of verify did not find, and tells them once', async () => {
  const { sender, calls, comments } = await issueLedger();
  const me = sender(VERIFIED);
  await me.sends(TIMEOUT);
  await me.tell({ verdict: 'unsure' });
  for (const verdict of ['absent', 'unsure']) {
    await me.tell({ verdict });
    expect(await calls()).toMatchObject([{ status: 'unknown', settler: 'person', retryAt: null }]);
  }
  expect(await comments()).toHaveLength(1);
});

it('believes no early look of verify for the clock having stepped back under it', async () => {
  const { sender, skip, calls } = await issueLedger();
  const me = sender(VERIFIED);
  const { askedAt } = await me.sends(TIMEOUT);
  skip(-2 * SETTLE_MS);
  await sender({ ...VERIFIED, owner: 'other' }).tell({ verdict: 'unsure' });
  skip(2 * SETTLE_MS);
  await me.tell({ verdict: 'absent', askedAt });
  expect(await calls()).toMatchObject([{ status: 'unknown', attempt: 1 }]);
});

it('believes no look of verify that was begun by a clock which has since been put right', async () => {
  const { sender, skip, calls, store } = await issueLedger();
  const me = sender(VERIFIED);
  const { askedAt } = await me.sends(TIMEOUT);
  skip(-24 * HOUR);
  await store.write((tx) => rewindWaits(tx, 'bench'));
  await me.tell({ verdict: 'absent', askedAt });
  expect(await calls()).toMatchObject([{ status: 'unknown', attempt: 1 }]);
});

const NEVER_SENT =
  'timeout; verify does not find its effect, and its issue is done, so nothing will send it again';

it.each([
  ['asks a person if it is absent and the issue is done', REEVE, 'absent', true, { error: NEVER_SENT }],
  ['records it if it happened and the issue is done', REEVE, 'happened', true, { status: 'succeeded' }],
  ['leaves it to the next run if the issue is open', REEVE, 'absent', false, { status: 'failed' }],
  ['tells a run that asks that it failed', VERIFIED, 'absent', true, { status: 'failed' }],
])('when a call has settled, %s', async (_, request, verdict, isDone, call) => {
  const { sender, person, skip, calls } = await settling(await issueLedger());
  if (isDone) await person('issue_done', { issue: 'work' });
  skip(SETTLE_MS);
  await sender(request).tell({ verdict });
  expect(await calls()).toMatchObject([call]);
});

it.each([
  ['is woken when Reeve finds the effect', REEVE, 'happened', ['call_settled']],
  ['is woken when Reeve finds it absent', REEVE, 'absent', ['call_settled']],
  ['is not woken while nobody can tell', REEVE, 'unsure', []],
  ['is not woken for what its own run has heard', VERIFIED, 'happened', []],
])('work with no issue that waits for a settling call %s', async (_, request, verdict, reasons) => {
  const { sender, skip, wakes } = await settling(await looseLedger());
  skip(SETTLE_MS);
  await sender(request).tell({ verdict });
  expect((await wakes()).map(({ reason }) => reason)).toEqual(['manual', ...reasons]);
});

it('wakes no work for a call that it never had to wait for', async () => {
  const { sender, wakes } = await looseLedger();
  await sender(VERIFIED).sends(TIMEOUT);
  await sender(REEVE).tell({ verdict: 'happened' });
  expect(await wakes()).toHaveLength(1);
});

it.each([
  ['succeeded', { response: null, error: null }],
  ['failed', { response: { text: 'HTTP 502' }, error: 'timeout' }],
])('unblocks the issue in the very step in which a person resolves its call as %s', async (as, receipt) => {
  const { sender, pass, person, calls, status } = await issueLedger();
  const { call } = await sender().sends({ ...TIMEOUT, response: { text: 'HTTP 502' } });
  await pass();
  await person('ledger_resolve', { call: call.id, as });
  expect(await calls()).toMatchObject([{ ...receipt, status: as, resolvedBy: 'pat', tries: 0 }]);
  expect(await status('work')).toBe('todo');
});

it('resolves a call that has no issue', async () => {
  const { sender, person } = await looseLedger();
  const { call } = await sender().sends(TIMEOUT);
  expect((await person('ledger_resolve', { call: call.id, as: 'succeeded' })).status).toBe('succeeded');
});

it('does not let a person resolve a call that has its own receipt, even as what it is', async () => {
  const { sender, person } = await issueLedger();
  const { call } = await sender().sends(DONE);
  expect(await refusal(person('ledger_resolve', { call: call.id, as: 'succeeded' }))).toBe(
    `conflict: ${call.id} is succeeded. Only an unknown call can be resolved.`,
  );
});
