import { takeTurn } from '../../reconciler/ledger/turn.ts';
import { perform } from '../../src/operations/perform.ts';
import { calls } from '../../state/tables/calls.ts';
import { events } from '../../state/tables/events.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { fleet, reporter } from '../execution/specs.ts';
import { jobSpecs } from '../jobs/job-bench.ts';
import { benchTop } from '../support/bench-top.ts';
import { issue } from '../support/resources.ts';

/** Ways for an attempt to end. */
export const DONE = { effect: 'done', response: { text: 'ok' } };
export const DECLINED = { effect: 'none', error: 'declined' };
export const BUSY = { effect: 'none', error: 'busy', cause: 'temporary' };
export const TIMEOUT = { effect: 'unsure', error: 'timeout' };

/** The Tool of a sender with `VERIFIED` can ask its provider, where a request may land for this long. */
export const SETTLE_MS = 10_000;
export const VERIFIED = { policy: { onUnknown: 'verify', settleSec: SETTLE_MS / 1000 } };
export const GUARDED = { policy: { approval: 'required' } };

const CHAT = fleet({ notifications: { chat: { url: 'https://chat.example/hook' } } });
const benchOf = (specs) => benchTop(specs + CHAT, undefined, 'recycled');

/** The agent `worker` has a live run for the issue `work`, whose RunSpec has these fields. */
export async function issueLedger(runSpec = {}, tools = '', listed = []) {
  return ledgerOf(await benchOf(jobSpecs(runSpec, tools, listed)));
}

/** The agent `worker` has a live run with no issue, for the task `inbox`. It may claim the issue `free`. */
export async function looseLedger(more = '') {
  const bench = await benchOf(reporter('worker') + issue('free') + more);
  await bench.operator('wake', { agent: 'worker', taskKey: 'inbox' });
  return ledgerOf(bench);
}

/** No pass follows what is done through these, since a pass of the bench takes every sender for dead. */
async function ledgerOf(bench) {
  const { store } = bench;
  const first = await bench.run();
  const stored = (table, clause = 'ORDER BY seq') => store.read((db) => table.select(db, clause));
  const dead = new Set();

  /** A process that wants `send` called for the first run, or what `more` says. */
  function sender({ policy = {}, ...more } = {}, seenAs = (tx) => tx) {
    const request = {
      ...{ jobId: first.jobId, runId: first.id, tool: 'send', idempotencyKey: more.tool ?? 'send' },
      ...{ args: { text: '{}' }, urls: [], sideEffect: 'external', sender: 'reeve', owner: 'me' },
      policy: { onUnknown: 'ask', onError: 'unknown', approval: 'none', ...policy },
      isGated: false,
      ...more,
    };
    let attempt = 1;
    async function turn(input) {
      const next = await store.write((tx) => takeTurn(seenAs(tx), request, input, (each) => dead.has(each)));
      attempt = next.call?.attempt ?? attempt;
      return next;
    }
    const ask = () => turn({ isAsking: true });
    const tell = (report) => turn({ isAsking: false, report: { attempt, ...report } });
    return {
      turn,
      ask,
      tell,
      /** Makes one whole attempt. */
      sends: (outcome) => ask().then(() => tell({ outcome })),
      dies: () => dead.add(request.owner),
    };
  }

  return {
    ...bench,
    first,
    stored,
    sender,
    /** The columns of an event that is about the first run. */
    about: { ...(first.issue && { issue: first.issue }), jobId: first.jobId, runId: first.id },
    agent: (name, input = {}, runId = first.id) => perform(bench.backend, { runId }, name, input),
    person: (name, input = {}) => perform(bench.backend, { operator: 'pat' }, name, input),
    calls: () => stored(calls),
    job: (id = first.jobId) => store.read((db) => jobs.get(db, id)),
    notified: async (event) => (await stored(notifications)).filter((each) => each.event === event),
    /** Moves the clock, with no pass. */
    skip: (ms) => bench.setClock(bench.now() + ms),
    /** The events whose type starts so, each with the columns that it fills. */
    async logged(prefix) {
      const rows = (await stored(events)).filter(({ type }) => type.startsWith(prefix));
      return rows.map(({ seq, at, ...row }) =>
        Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)),
      );
    },
  };
}

/** How a request is turned down, as `kind: message`. */
export const refusal = (request) =>
  request.then(
    () => 'it was not refused',
    ({ kind, message }) => `${kind}: ${message}`,
  );
