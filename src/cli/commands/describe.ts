import { DESCRIPTIONS, type DescribedKind, type Description } from '../../views/describe/index.ts';
import { kindNamed } from '../../views/kind-names.ts';
import type { CommonOptions } from '../options.ts';
import { print, printJson } from '../output.ts';
import { readState } from '../read-state.ts';
import { renderAgent } from '../render/describe/agent.ts';
import { renderCall } from '../render/describe/call.ts';
import { renderIssue } from '../render/describe/issue.ts';
import { renderJob } from '../render/describe/job.ts';
import { renderRoutine } from '../render/describe/routine.ts';
import { renderRun } from '../render/describe/run.ts';

const RENDERERS: { [K in DescribedKind]: (description: Description<K>) => string } = {
  issue: renderIssue,
  agent: renderAgent,
  run: renderRun,
  job: renderJob,
  call: renderCall,
  routine: renderRoutine,
};

export async function run([word = '', name = '']: string[], options: CommonOptions): Promise<number> {
  await show(kindNamed(word, DESCRIPTIONS), name, options);
  return 0;
}

async function show<K extends DescribedKind>(kind: K, name: string, options: CommonOptions): Promise<void> {
  const description = await readState(options, (db) => DESCRIPTIONS[kind](db, name));
  if (options.output === 'json') printJson(description);
  else print(RENDERERS[kind](description));
}
