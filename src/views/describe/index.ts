import type { Snapshot } from '../../../state/store.ts';
import type { Places } from '../../system/places.ts';
import { describeAgent } from './agent.ts';
import { describeCall } from './call.ts';
import { describeIssue } from './issue.ts';
import { describeJob } from './job.ts';
import { describeProject } from './project.ts';
import { describeRoutine } from './routine.ts';
import { describeRun } from './run.ts';

const TABLE = {
  issue: describeIssue,
  agent: describeAgent,
  run: describeRun,
  job: describeJob,
  call: describeCall,
  routine: describeRoutine,
  project: describeProject,
};

export type DescribedKind = keyof typeof TABLE;
export type Description<K extends DescribedKind> = Awaited<ReturnType<(typeof TABLE)[K]>>;

/** Each gives the fields of its list item, and what surrounds it. An unknown name is `not_found`. */
export const DESCRIPTIONS: {
  [K in DescribedKind]: (db: Snapshot, name: string, places?: Places) => Promise<Description<K>>;
} = TABLE;
