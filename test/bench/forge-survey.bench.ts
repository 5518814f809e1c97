import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ForgeSettings } from '../../src/forges/forge.ts';
import { startGitea } from '../forges/gitea.ts';
import { startGitHub } from '../forges/github.ts';
import { startRelay } from '../forges/relay.ts';
import type { Stage } from '../forges/stage.ts';
import { Watcher } from '../forges/watcher.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import type { Bench, Gauge } from './harness.ts';

const PULLS = 200;
const NUMBERS = Array.from({ length: PULLS }, (_, index) => index + 1);
const draftOf = (number: number) => ({ head: `reeve/${number}`, base: 'main', title: `Change ${number}` });

/** What watching 200 pull requests costs, and how many surveys a change can wait. */
export default async function survey(bench: Bench): Promise<Gauge[]> {
  execFileSync(join(PROJECT_ROOT, '.ci/install-forges'));
  const [github, gitea] = await Promise.all([startGitHub(), startGitea()]);
  try {
    const fake = await github.repository();
    for (const number of NUMBERS) {
      await fake.commit(draftOf(number).head);
      fake.open('bot', draftOf(number));
    }
    const real = await gitea.repository();
    pushBranches(bench, real);
    for (const number of NUMBERS) await gitea.api('bot', 'POST', `${real.path}/pulls`, draftOf(number));
    const gauges = [...(await watch('github', fake)), ...(await watch('gitea', real))];
    assert.deepEqual(github.faults, []);
    return gauges;
  } finally {
    await Promise.all([github.stop(), gitea.stop()]);
  }
}

function pushBranches({ exec }: Bench, { remote, tokens }: Stage) {
  const settings = [
    `http.extraHeader=Authorization: Bearer ${tokens.bot}`,
    'user.name=Bench',
    'user.email=bench@example.com',
  ];
  const git = (...args: string[]) => exec('git', ...settings.flatMap((each) => ['-c', each]), ...args).trim();
  git('clone', '--bare', remote, '.');
  const commitFor = (number: number) =>
    git('commit-tree', '-p', 'main', '-m', `Change ${number}`, 'main^{tree}');
  git(
    'push',
    'origin',
    ...NUMBERS.map((number) => `${commitFor(number)}:refs/heads/${draftOf(number).head}`),
  );
}

async function watch(type: ForgeSettings['type'], repo: Stage): Promise<Gauge[]> {
  const relay = await startRelay(new URL(repo.remote).origin);
  const settings = { type, url: relay.url, remote: repo.remote, token: repo.tokens.bot, reviewers: [] };
  const watcher = new Watcher(settings, NUMBERS);
  let mostRequests = 0;

  async function surveysUntilHeard() {
    for (let count = 1; count <= PULLS; count++) {
      relay.seen.length = 0;
      if ((await watcher.texts()).length > 0) return count;
      mostRequests = Math.max(mostRequests, relay.seen.length);
    }
    throw new Error('The change was never noticed.');
  }

  try {
    await watcher.settle();
    // For a minute after many changes the list takes several requests, and the checks get fewer.
    do {
      await sleep(2000);
      relay.seen.length = 0;
      assert.deepEqual(await watcher.survey(), []);
      mostRequests = Math.max(mostRequests, relay.seen.length);
    } while (relay.seen.filter(({ line }) => line.includes('/pulls?')).length > 1);

    // The worst moment for a check to fail is just after its turn.
    const justAsked = /commits\/(\w+)/.exec(relay.seen.at(-1)?.line ?? '')?.[1] ?? '';
    await repo.setStatus(justAsked, { name: 'unit', state: 'failure' });
    const oldCheck = await surveysUntilHeard();
    await repo.setStatus((await repo.pullRequests()).at(-1)?.headSha ?? '', {
      name: 'unit',
      state: 'failure',
    });
    const newCheck = await surveysUntilHeard();
    await repo.comment(1, 'Rename it.');
    const comment = await surveysUntilHeard();
    return [
      {
        label: `${type}: the most for ${PULLS} unchanged pull requests`,
        value: mostRequests,
        unit: 'requests',
        max: 20,
      },
      { label: `${type}: until a comment is noticed`, value: comment, unit: 'surveys', max: 1 },
      {
        label: `${type}: until a failed check of the newest is noticed`,
        value: newCheck,
        unit: 'surveys',
        max: 1,
      },
      { label: `${type}: until any failed check is noticed, at worst`, value: oldCheck, unit: 'surveys' },
      { label: `${type}: kept between surveys`, value: watcher.memory.length / 1024, unit: 'KiB' },
    ];
  } finally {
    await relay.stop();
  }
}
