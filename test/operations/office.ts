import { events } from '../../state/tables/events.ts';
import { oneTask, reporter } from '../execution/specs.ts';
import { benchTop } from '../support/bench-top.ts';
import { issue, resource } from '../support/resources.ts';

/** With the random part of each id left out, as in `run-ID`. */
export const masked = (value) =>
  JSON.parse(JSON.stringify(value).replace(/\b([a-z]+)-[a-z\d]{10,}\b/g, '$1-ID'));

/** An event as `type [agent issue run job] message`. */
export function lineOf({ type, agent, issue, runId, jobId, message }) {
  const subjects = [agent, issue, runId && 'run', jobId && 'job'].filter(Boolean);
  return `${type} [${subjects.join(' ')}] ${message}`;
}

const mailStep = { name: 'mail', tool: 'send' };

const OFFICE =
  oneTask() +
  reporter('spare', { heartbeat: { wakeOnAssignment: false } }) +
  issue('free') +
  issue('pats', { assigneeUser: 'pat' }) +
  issue('over', { status: 'done' }) +
  resource('Tool', 'send', { command: ['true'] }) +
  resource('RunSpec', 'plain', { objective: 'Do it' }) +
  resource('RunSpec', 'mailing', {
    objective: 'Mail it',
    steps: [mailStep],
    artifacts: { expectedOutputs: ['sent.txt'] },
  }) +
  resource('Routine', 'yearly', { cron: '0 0 1 1 *', issue: { title: 'Look', assigneeAgent: 'dev' } });

/** A bench on which `dev` has a live run for `work`. `person` and `agent` give an operation's answer, masked. */
export async function office(more = '') {
  const bench = await benchTop(OFFICE + more);
  const run = await bench.run('work');
  const stored = () => bench.store.read((db) => events.select(db, 'ORDER BY seq'));
  let told = (await stored()).length;
  return {
    ...bench,
    first: run,
    person: async (name, input) => masked(await bench.operator(name, input)),
    agent: async (name, input) => masked(await run.does(name, input)),
    /** The events since it was last asked. */
    async news() {
      const fresh = (await stored()).slice(told);
      told += fresh.length;
      return masked(fresh).map(lineOf);
    },
  };
}
