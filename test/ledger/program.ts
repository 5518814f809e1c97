import { perform } from '../../src/operations/perform.ts';
import { thisOwner } from '../../src/system/process/owner.ts';

const PAY = {
  ...{ name: 'pay', args: '{"usd":1}', scope: [], ignore: [], key: null },
  ...{ sideEffect: 'external', onUnknown: 'ask', owner: thisOwner(), abandoned: [] },
};

/** A program in a run, which takes turns for the effect `pay`, or for what `more` says. */
export function program({ backend, first }, more = {}, runId = first.id) {
  const take = (input) =>
    perform(backend, { runId }, 'effect_turn', { effect: { ...PAY, ...more }, ...input });
  const ask = async (callId) => (await take({ isAsking: true, callId })).turn;
  const tell = async ({ id, attempt }, report) =>
    (await take({ isAsking: false, callId: id, report: { attempt, ...report } })).turn;
  return { take, ask, tell, sends: async (outcome) => tell((await ask()).call, { outcome }) };
}
