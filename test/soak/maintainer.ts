import { execFileSync } from 'node:child_process';
import { startGitHub } from '../forges/github.ts';
import type { Dice } from '../simulation/dice.ts';
import { resource, type Sandbox } from '../support/index.ts';

export type Maintainer = Awaited<ReturnType<typeof startMaintainer>>;

/** What the remote and the forge hold of one issue. */
export interface Delivered {
  issue: string;
  /** A line for each run whose edit is on `main`. */
  merged: string[];
  pullRequests: number;
  /** Reeve's own, on the pull request. */
  comments: string[];
  /** Commits that were once the tip of its branch, and that it no longer holds. */
  overwritten: string[];
}

/** A real git remote behind the fake GitHub, and the person who pushes to, reviews and merges its pull requests. */
export async function startMaintainer(box: Sandbox, dice: Dice) {
  const remote = box.path('../app.git');
  const git = (...args: string[]) =>
    execFileSync('git', ['--git-dir', remote, ...args], { env: box.env, encoding: 'utf8', input: '' }).trim();
  const lines = (...args: string[]) =>
    git(...args)
      .split('\n')
      .filter(Boolean);
  const tipOf = (branch: string) => git('for-each-ref', '--format=%(objectname)', `refs/heads/${branch}`);
  git('init', '--quiet', '--bare', '--initial-branch=main');
  git('config', 'core.logAllRefUpdates', 'true');
  git('config', 'gc.auto', '0');
  git('update-ref', 'refs/heads/main', git('commit-tree', '-m', 'Begin', git('mktree')));

  const forge = await startGitHub();
  const repo = await forge.repository();
  Object.assign(repo, { branches: { has: (branch) => tipOf(branch) !== '', get: tipOf, delete() {} } });
  Object.assign(box.env, { FORGE_TOKEN: repo.tokens.bot });
  const done = { 'reviews of pull requests': 0, "pushes to an agent's branch": 0, 'pull requests merged': 0 };

  /** False if Reeve pushed first, or is pushing now. */
  function commitOn(branch: string, tree: string, [tip, ...merged]: string[]) {
    const parents = [tip, ...merged].flatMap((parent) => ['-p', parent]);
    const commit = git('commit-tree', '-m', `By a person ${dice.next()}`, ...parents, tree);
    try {
      git('update-ref', `refs/heads/${branch}`, commit, tip);
      return true;
    } catch {
      return false;
    }
  }

  async function review(number: number, branch: string, tip: string) {
    if (dice.chance(0.5) && commitOn(branch, `${tip}^{tree}`, [tip])) done["pushes to an agent's branch"]++;
    await repo.review(number, { body: 'Once more, please.' });
    done['reviews of pull requests']++;
  }

  async function merge(number: number, tip: string) {
    const base = tipOf('main');
    commitOn('main', git('merge-tree', '--write-tree', base, tip), [base, tip]);
    await repo.merge(number);
    done['pull requests merged']++;
  }

  return {
    done,
    faults: forge.faults,
    close: forge.stop,
    project: resource('Project', 'app', {
      repo: remote,
      token: { fromEnv: 'FORGE_TOKEN' },
      forge: { type: 'github', url: forge.url, repo: 'owner/app1' },
      checks: [['sleep', '0.2']],
      pollSec: 0,
    }),

    /** Asks once for changes to every second pull request, and merges those that are `inReview` with their answer. */
    async attendTo(inReview: string[], { mayWait = false } = {}) {
      for (const { number, state, head } of repo.pulls) {
        if (state !== 'open') continue;
        const tip = tipOf(head.ref);
        if (tip !== head.sha) repo.change(number, { head: { ...head, sha: tip } });
        if (!inReview.includes(head.ref.replace('reeve/', ''))) continue;
        const { reviews = [], comments = [] } = repo.said.get(number) ?? {};
        if (mayWait && number % 2 === 1 && reviews.length === 0) await review(number, head.ref, tip);
        else if (!mayWait || comments.length >= reviews.length) await merge(number, tip);
      }
    },

    witness(issue: string): Delivered {
      const [branch, file] = [`reeve/${issue}`, `${issue}.txt`];
      const pulls = repo.pulls.filter(({ head }) => head.ref === branch);
      const tips = tipOf(branch) ? lines('log', '--walk-reflogs', '--format=%H', branch) : [];
      return {
        issue,
        merged: git('ls-tree', 'main', file) ? lines('show', `main:${file}`) : [],
        pullRequests: pulls.length,
        comments: pulls.flatMap(
          ({ number }) => repo.said.get(number)?.comments.map(({ body }) => body) ?? [],
        ),
        overwritten: tips.length > 1 ? lines('rev-list', ...tips, '--not', branch) : [],
      };
    },
  };
}
