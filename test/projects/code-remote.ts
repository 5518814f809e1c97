import { execFileSync } from 'node:child_process';
import { agent, issue, resource } from '../support/resources.ts';
import { sandbox } from '../support/sandbox.ts';

/** Each issue's run adds a line to a file of its own, and leaves what it was told where a test can read it. */
export const EDITS = `echo "$REEVE_WAKE_REASON" >> "$REEVE_ISSUE.txt"; echo "$REEVE_CONTINUATION" > ~/told`;

/** A specs repository, and a bare code remote with a person's clone of it. */
export function codeTeam(options = {}) {
  const box = sandbox(options);
  const [remote, clone] = [box.path('../app.git'), box.path('../person')];
  const gitIn = (cwd, args) =>
    execFileSync('git', args, { cwd, env: box.env, encoding: 'utf8', stdio: 'pipe' }).trim();
  const onRemote = (...args) => gitIn(remote, args);
  const person = (...args) => gitIn(clone, args);
  box.git('init', '--quiet', '--bare', '--initial-branch=main', remote);
  box.git('init', '--quiet', '--initial-branch=main', clone);
  person('remote', 'add', 'origin', remote);

  function startFrom(branch) {
    person('fetch', '--quiet', 'origin');
    person('checkout', '--quiet', '--force', '-B', branch, `origin/${branch}`);
  }

  function pushFiles(branch, files, ...flags) {
    box.write(Object.fromEntries(Object.entries(files).map(([name, text]) => [`../person/${name}`, text])));
    person('add', '--all');
    person('commit', '--quiet', '--message', 'By a person', ...flags);
    person('push', '--quiet', '--force', 'origin', `HEAD:refs/heads/${branch}`);
    return person('rev-parse', 'HEAD');
  }
  pushFiles('main', { 'shared.txt': 'one\n' });

  return {
    ...box,
    onRemote,
    person,
    declare({ script = EDITS, project = {}, issues = issue('a', { assigneeAgent: 'dev' }), dev = {} } = {}) {
      const app = resource('Project', 'app', { repo: remote, pollSec: 0, ...project });
      box.commit({ 'specs/all.yaml': app + agent('dev', script, { project: 'app', ...dev }) + issues });
    },
    /** A person commits `files` on a branch of the remote. */
    push(branch, files, ...flags) {
      startFrom(branch);
      return pushFiles(branch, files, ...flags);
    },
    squash(branch) {
      startFrom('main');
      person('merge', '--quiet', '--squash', `origin/${branch}`);
      pushFiles('main', {});
    },
    once: (env = {}) => box.reeve('reconcile --once', { env }),
    branches: () => onRemote('branch', '--format=%(refname:short)').split('\n'),
    file: (branch, name) => onRemote('show', `${branch}:${name}`),
    statuses: async () =>
      Object.fromEntries((await box.json('get issues')).map(({ name, status }) => [name, status])),
    comments: async () => (await box.json('get comments')).map(({ body }) => body).join('\n'),
    told: () => box.read('../told'),
  };
}
