import { resolve } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import { splitToolName } from '../../specs/tool-name.ts';
import type { Tx } from '../../state/store.ts';
import { findCallByKey } from '../../state/tables/calls.ts';
import { type Job, jobs, type KeyRules } from '../../state/tables/jobs.ts';
import type { StoredResource } from '../../state/tables/resources.ts';
import { digestFile } from '../system/file-digest.ts';
import { idempotencyKey } from './keys.ts';

/** A job keeps the rules of its first call of a Tool, name included, so no edit or rename can change a key. */
export function keyRulesOf(job: Job, { id, name, spec }: StoredResource<'Tool'>): KeyRules {
  return job.keyRules?.[id] ?? { tool: name, ...spec.idempotency };
}

export async function freezeKeyRules(tx: Tx, job: Job, toolId: string, rules: KeyRules): Promise<void> {
  if (!job.keyRules?.[toolId])
    await jobs.update(tx, job.id, { keyRules: { ...job.keyRules, [toolId]: rules } });
}

export function rulesForName(rules: KeyRules, name: string): KeyRules {
  const { remote } = splitToolName(name);
  return remote === null ? rules : { ...rules, tool: `${rules.tool}/${remote}` };
}

/** A job that allows duplicates passes over the keys that have a receipt, so that each call is recorded anew. */
export async function chooseKey(
  tx: Tx,
  job: Job,
  rules: KeyRules,
  argumentHash: string,
  callersKey: string | null,
): Promise<string> {
  const replays = job.runSpec?.constraints.noDuplicateExternalActions ?? true;
  for (let repeat = 0; ; repeat++) {
    const key = idempotencyKey(job.id, rules, argumentHash, repeat === 0 ? callersKey : [callersKey, repeat]);
    if (replays || (await findCallByKey(tx, key))?.status !== 'succeeded') return key;
  }
}

/** Hashes a file that an argument names, looking in each of `folders` in turn. */
export function fileHasher(folders: string[]): (path: string) => Promise<string> {
  return async (path) => {
    for (const folder of folders) {
      const digest = await digestFile(resolve(folder, path));
      if (digest) return digest.sha256;
    }
    throw new ReeveError(
      'usage',
      `the call counts by the content of ${path}, and there is no such file in ${folders.join(' or ')}.`,
    );
  };
}
