import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { agent, issue } from '../support/resources.ts';

export const RESOURCES = 10_000;
const AGENTS = 100;

/** Finished, so that a pass with nothing to do is as quick as it can be. */
export function finishedIssue(index: number, title = `Task ${index}`) {
  return issue(`task-${index}`, {
    title,
    description: 'Collect the numbers, check them against last week, and write them up.',
    status: 'done',
    assigneeAgent: `agent-${index % AGENTS}`,
    blockedBy: index % 10 === 0 ? [] : [`task-${index - 1}`],
  });
}

/** One resource a file. */
export function writeLargeRepository(dir: string) {
  mkdirSync(join(dir, 'specs'));
  for (let index = 0; index < RESOURCES; index++) {
    const text = index < AGENTS ? agent(`agent-${index}`, 'true') : finishedIssue(index);
    writeFileSync(join(dir, `specs/${index}.yaml`), text);
  }
}
