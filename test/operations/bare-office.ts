import { takeTurn } from '../../reconciler/ledger/turn.ts';
import { perform } from '../../src/operations/perform.ts';
import { events } from '../../state/tables/events.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { benchTop } from '../support/bench-top.ts';
import { lineOf, masked } from './office.ts';

/** An agent with this gets a run only when a test asks for one. */
export const UNWOKEN = { heartbeat: { wakeOnAssignment: false } };

/** An operation's message, or its refusal as `kind: message`. Ids are masked. */
export const said = (answer) =>
  answer
    .then(
      ({ message }) => message,
      ({ kind, message }) => `${kind}: ${message}`,
    )
    .then(masked);

/** A bench with nothing declared but `specs`. */
export async function bareOffice(specs) {
  const bench = await benchTop(specs);
  const { store, backend } = bench;
  return {
    ...bench,
    /** As `operator` and a run's `does`, but no pass follows, so what the operation did stands alone. */
    asPerson: (name, input) => perform(backend, { operator: 'operator' }, name, input),
    asRun: ({ id }, name, input = {}) => perform(backend, { runId: id }, name, input),
    job: (id) => store.read((db) => jobs.get(db, id)),
    rows: (table) => store.read((db) => table.select(db, '')),
    /** Stores what only a crash, a restore or a long history would leave. */
    plant: (table, key, changes) => store.write((tx) => table.update(tx, key, changes)),
    /** Starts a run that has no issue. */
    async looseRun(agent = 'dev') {
      await bench.operator('wake', { agent });
      return (await bench.runs()).findLast((run) => run.agent === agent && run.issue === null);
    },
    /** The events whose type starts with `prefix`. */
    async logged(prefix) {
      const all = masked(await store.read((db) => events.select(db, 'ORDER BY seq')));
      return all.filter(({ type }) => type.startsWith(prefix)).map(lineOf);
    },
    /** Begins a call of `send` for the run. With an `outcome`, it then ends so. */
    async sends(run, outcome = undefined) {
      const request = {
        ...{ jobId: run.jobId, runId: run.id, tool: 'send', idempotencyKey: 'key', args: { text: '{}' } },
        ...{ sideEffect: 'external', sender: 'reeve', urls: [], owner: 'me' },
        policy: { onUnknown: 'ask', onError: 'unknown', approval: 'none' },
      };
      const turn = (input) => store.write((tx) => takeTurn(tx, request, input, () => false));
      const { call } = await turn({ isAsking: true });
      if (outcome) await turn({ isAsking: false, report: { attempt: call.attempt, outcome } });
      return call;
    },
  };
}
