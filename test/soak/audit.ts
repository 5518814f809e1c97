import type { callItem } from '../../src/views/calls.ts';
import type { checkpointItem, commentItem, issueItem, runItem } from '../../src/views/items.ts';
import type { FleetStatus } from '../../src/views/status.ts';
import type { Delivered } from './maintainer.ts';

/** What the witnesses outside Reeve saw, beside what Reeve says, once everything has stopped. */
export interface Evidence {
  /** From the repository's author. */
  tasks: { name: string; blockedBy: string[] }[];
  expectedEffects: string[];
  /** From the receiver. The nth got the answer `receipt-n`. */
  effects: string[];
  /** From the agents and the operator, as in `agent.sh`. `by` is a run, or the operator. */
  notes: { by: string; kind: string; text?: string; response?: string }[];
  /** From the remote and the forge. */
  deliveries: Delivered[];
  /** From the machine and the engine. */
  leftOver: string[];
  damage: string[];
  faults: string[];
  /** From Reeve. */
  needs: FleetStatus['needsPerson'];
  issues: ReturnType<typeof issueItem>[];
  runs: ReturnType<typeof runItem>[];
  /** Those of Tools. A delivery's are judged by what the remote holds. */
  calls: ReturnType<typeof callItem>[];
  comments: ReturnType<typeof commentItem>[];
  checkpoints: ReturnType<typeof checkpointItem>[];
}

const MAX_BREACHES_PER_CHECK = 10;

/** Each yields a sentence for each breach. */
export const CHECKS: Record<string, (evidence: Evidence) => Iterable<string>> = {
  *'no duplicate effect'({ effects }) {
    for (const [index, effect] of effects.entries())
      if (effects.indexOf(effect) !== index) yield `${effect} happened again`;
  },

  *'the ledger is true'({ calls, effects }) {
    const happened = new Set(effects);
    for (const call of calls) {
      const effect = effectOf(call);
      if (call.status !== 'unknown' && happened.has(effect) !== (call.status === 'succeeded'))
        yield `${call.id} is ${call.status}, and ${effect} ${happened.has(effect) ? 'happened' : 'did not happen'}`;
      const number = receiptOf(call)?.split('-')[1];
      if (number && effects[Number(number) - 1] !== effect) yield `${call.id} has another call's receipt`;
    }
  },

  *'no acknowledged write is lost or doubled'({ notes, runs, calls, comments, checkpoints }) {
    const receipts = new Map(calls.map((call) => [effectOf(call), call]));
    const fenced = new Set(runs.filter(({ errorCode }) => errorCode === 'host_lost').map(({ id }) => id));
    const states = new Set(checkpoints.map(({ state }) => state));
    for (const { by, kind, text, response } of notes) {
      const line = `${kind} ${text} of ${by}`;
      if (kind === 'receipt') {
        const call = receipts.get(text);
        if (call?.status !== 'succeeded' || (response && receiptOf(call) !== response))
          yield `${line} is not in the ledger`;
      } else if ((kind === 'comment' || kind === 'checkpoint') && !states.has(text)) {
        // A report that waited in the outbox and was then refused is quoted in a comment.
        const copies = comments.filter(({ body }) => body.includes(text)).length;
        // The outbox of a host that is lost goes with it.
        if (copies > 1 || (copies === 0 && !fenced.has(by))) yield `${line} is stored ${copies} times`;
      }
    }
  },

  *'no silent issue'({ tasks, issues, needs }) {
    const statuses = new Map(issues.map(({ name, status }) => [name, status]));
    const isDone = (name: string) => statuses.get(name) === 'done';
    for (const { name, blockedBy } of tasks) {
      const isListed = needs.some((need) => need.kind === 'issue' && need.name === name);
      if (!isDone(name) && !isListed && blockedBy.every(isDone))
        yield `${name} is ${statuses.get(name) ?? 'missing'}, and nothing says what it waits for`;
    }
  },

  *'a done issue had all its effects'({ issues, expectedEffects, effects }) {
    const done = new Set(issues.filter(({ status }) => status === 'done').map(({ name }) => name));
    const happened = new Set(effects);
    for (const effect of expectedEffects)
      if (done.has(effect.split('/')[0]) && !happened.has(effect)) yield `${effect} never happened`;
  },

  *'a delivery is made once, and overwrites nothing'({ deliveries, issues }) {
    for (const { issue, pullRequests, comments, overwritten, merged } of deliveries) {
      if (pullRequests > 1) yield `${issue} has ${pullRequests} pull requests`;
      if (hasRepeats(comments)) yield `${issue} has a comment twice`;
      if (hasRepeats(merged)) yield `${issue} has an edit twice`;
      if (overwritten.length > 0) yield `the branch of ${issue} has lost ${overwritten.join(', ')}`;
      if (merged.length === 0 && issues.some(({ name, status }) => name === issue && status === 'done'))
        yield `${issue} is done, and none of its edits is merged`;
    }
  },

  'an isolated run sees no store': ({ notes }) =>
    notes.filter(({ kind }) => kind === 'saw').map(({ by, text }) => `${by} saw ${text}`),
  'no process is left over': ({ leftOver }) => leftOver,
  'the database is intact': ({ damage }) => damage,
  'no reconciler fails or hangs': ({ faults }) => faults,
};

export function breachesIn(evidence: Evidence): string[] {
  return Object.entries(CHECKS).flatMap(([name, check]) =>
    [...check(evidence)].slice(0, MAX_BREACHES_PER_CHECK).map((breach) => `${name}: ${breach}`),
  );
}

function hasRepeats(list: string[]) {
  return new Set(list).size < list.length;
}

function receiptOf({ responsePreview }: Evidence['calls'][number]) {
  return responsePreview?.match(/receipt-\d+/)?.[0];
}

function effectOf({ argsPreview }: Evidence['calls'][number]): string {
  return JSON.parse(argsPreview).effect;
}
