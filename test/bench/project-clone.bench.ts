import assert from 'node:assert/strict';
import { join } from 'node:path';
import { ProjectRepository } from '../../src/projects/git/repository.ts';
import type { Bench, Comparison } from './harness.ts';
import { RESOURCES, writeLargeRepository } from './large-repository.ts';

/** What each job of a Project waits for before `setup`. The first, untimed round fills the mirror. */
export default function projectClone({ dir, exec, inside }: Bench): Comparison {
  const remote = inside('remote');
  writeLargeRepository(remote.dir);
  remote.commit();
  // Packed, as a repository of this size is, which is also where `git clone` is quickest.
  remote.exec('git', 'gc', '--quiet');
  let [count, path] = [0, ''];
  return {
    subject: {
      label: `a fetch and a job's clone, of ${RESOURCES} files`,
      async run() {
        const repository = new ProjectRepository({
          stateDir: join(dir, 'state'),
          url: remote.dir,
          token: null,
        });
        const clone = repository.cloneOf(`job-${count++}`);
        await clone.make('reeve/task', (await repository.fetch()).baseSha);
        path = clone.path;
      },
    },
    baseline: {
      label: 'a local git clone',
      run: () => exec('git', 'clone', '--quiet', remote.dir, `plain-${count++}`),
    },
    maxRatio: 2,
    rounds: 5,
    verify() {
      assert.equal(exec('git', '-C', path, 'status', '--short'), '');
      assert.equal(exec('git', '-C', path, 'ls-files').trim().split('\n').length, RESOURCES);
    },
  };
}
