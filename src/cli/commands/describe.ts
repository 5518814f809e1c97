import { isPostgresUrl } from '../../../state/driver.ts';
import { calls } from '../../../state/tables/calls.ts';
import { createState } from '../../system/state-folder.ts';
import { DESCRIPTIONS, type DescribedKind, type Description } from '../../views/describe/index.ts';
import { kindNamed } from '../../views/kind-names.ts';
import { type CommonOptions, locate } from '../options.ts';
import { print, printJson } from '../output.ts';
import { readState } from '../read-state.ts';
import { renderAgent } from '../render/describe/agent.ts';
import { renderCall } from '../render/describe/call.ts';
import { renderIssue } from '../render/describe/issue.ts';
import { renderJob } from '../render/describe/job.ts';
import { renderProject } from '../render/describe/project.ts';
import { renderRoutine } from '../render/describe/routine.ts';
import { renderRun } from '../render/describe/run.ts';

const RENDERERS: { [K in DescribedKind]: (description: Description<K>) => string } = {
  issue: renderIssue,
  agent: renderAgent,
  run: renderRun,
  job: renderJob,
  call: renderCall,
  routine: renderRoutine,
  project: renderProject,
};

export async function run([word = '', name = '']: string[], options: CommonOptions): Promise<number> {
  const kind = kindNamed(word, DESCRIPTIONS);
  if (kind === 'call' && isPostgresUrl(options.db ?? '')) await fetchReceipt(name, options);
  await show(kind, name, options);
  return 0;
}

/** A call's description points to its large payloads in the state folder, so they must be in this one. */
async function fetchReceipt(id: string, options: CommonOptions): Promise<void> {
  const { fetchPayloads } = await import('../../tools/shared-payloads.ts');
  const places = locate(options);
  const store = await createState(places, options.db);
  try {
    await fetchPayloads({ store, places }, await store.read((db) => calls.get(db, id)));
  } finally {
    await store.close();
  }
}

async function show<K extends DescribedKind>(kind: K, name: string, options: CommonOptions): Promise<void> {
  const description = await readState(options, (db) => DESCRIPTIONS[kind](db, name, locate(options)));
  if (options.output === 'json') printJson(description);
  else print(RENDERERS[kind](description));
}
