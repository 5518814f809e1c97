import type { Sandbox } from '../support/index.ts';
import { pidsIn } from '../support/processes.ts';
import type { Evidence } from './audit.ts';
import { type Author, isDelivered } from './author.ts';
import type { Engine } from './engines.ts';
import type { Maintainer } from './maintainer.ts';
import type { Operator } from './operator.ts';
import type { Receiver } from './receiver.ts';
import type { Reconcilers } from './reconcilers.ts';
import { processTable } from './victims.ts';

export const NOTES = '../notes';

/** What stands before a soak begins. */
export interface Stage {
  box: Sandbox;
  engine: Engine;
  receiver: Receiver;
  maintainer: Maintainer;
}

export interface Witnesses extends Stage {
  author: Author;
  operator: Operator;
  reconcilers: Reconcilers;
}

export async function gatherEvidence(witnesses: Witnesses): Promise<Evidence> {
  const { box, engine, receiver, maintainer, author, operator, reconcilers } = witnesses;
  const [pids, table] = [pidsIn(box.env.HOME), await processTable()];
  const lines = box.read(NOTES).split('\n').filter(Boolean);
  return {
    tasks: author.tasks,
    expectedEffects: author.expectedEffects,
    effects: receiver.effects,
    notes: [...lines, ...operator.comments.map((body) => `operator comment ${body}`)].map((line) => {
      const [by, kind, text, response] = line.split(' ');
      return { by, kind, text, response };
    }),
    deliveries: author.tasks.filter(isDelivered).map(({ name }) => maintainer.witness(name)),
    leftOver: table
      .filter(({ pid }) => pids.includes(pid))
      .map(({ pid, text }) => `${pid} ${text.slice(0, 200)}`),
    damage: await engine.damage().catch((error) => [String(error)]),
    faults: [...reconcilers.faults, ...maintainer.faults],
    needs: (await operator.status()).needsPerson,
    issues: await operator.list('issues'),
    runs: await operator.list('runs'),
    calls: (await operator.list('calls')).filter(({ tool }) => !tool.startsWith('reeve:')),
    comments: await operator.list('comments'),
    checkpoints: await operator.list('checkpoints'),
  };
}

/** How much of each thing the soak has tried. */
export async function countsOf(witnesses: Witnesses): Promise<Record<string, number>> {
  const { receiver, maintainer, author, operator } = witnesses;
  const { effects, notes, issues, runs, calls } = await gatherEvidence(witnesses);
  const events = await operator.list('events');
  const ofType = (wanted: string) => events.filter(({ type }) => type === wanted).length;
  const ofKind = (...kinds: string[]) => notes.filter(({ kind }) => kinds.includes(kind)).length;
  const lost = (code: string) => runs.filter(({ errorCode }) => errorCode === code).length;
  return {
    commits: author.commits,
    issues: issues.length,
    'issues done': issues.filter(({ status }) => status === 'done').length,
    runs: runs.length,
    'runs adopted': ofType('run.adopted'),
    'runs lost': lost('process_lost'),
    'runs lost with their host': lost('host_lost'),
    'runs isolated': ofKind('isolated'),
    'rounds of git housekeeping': ofKind('housekeeping'),
    effects: effects.length,
    'effects through MCP': effects.filter((effect) => effect.includes('/mcp-')).length,
    'duplicate effects': effects.length - new Set(effects).size,
    ...receiver.faults,
    'calls left to settle': ofType('call.settling'),
    'receipts replayed': calls.reduce((sum, { replays }) => sum + replays, 0),
    'unknown outcomes': ofType('call.unknown'),
    ...operator.done,
    ...maintainer.done,
    'acknowledged writes': ofKind('comment', 'checkpoint', 'receipt'),
  };
}
