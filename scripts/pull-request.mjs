// Runs a copy of examples/pull-request against a bare remote, and plays the person who reviews and merges.
// Usage: node scripts/pull-request.mjs [path of reeve.js]
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const [cli = inProject('dist/reeve.js')] = process.argv.slice(2);
const root = realpathSync(mkdtempSync(join(tmpdir(), 'reeve-example-')));
const [fleet, app, home] = ['fleet', 'app', 'home'].map((name) => join(root, name));
// None of the user's settings is read, and nothing is written to their home.
const env = {
  PATH: dirname(process.execPath) + delimiter + process.env.PATH,
  HOME: home,
  GIT_CONFIG_NOSYSTEM: '1',
};

const run = (cwd, program, args) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const quietGit = (cwd, ...args) => run(cwd, 'git', args);

function show(cwd, program, args) {
  console.log(`$ ${[program, ...args].map((arg) => (arg.includes(' ') ? `"${arg}"` : arg)).join(' ')}`);
  const [file, ...first] = program === 'reeve' ? [process.execPath, cli] : [program];
  process.stdout.write(run(cwd, file, [...first, ...args]));
}
const reeve = (...args) => show(fleet, 'reeve', args);
const git = (...args) => show(app, 'git', args);
const say = (text) => console.log(`\n# ${text}`);

function commitCopy(folder, from, to) {
  cpSync(inProject(`examples/pull-request/${from}`), join(folder, to), { recursive: true });
  quietGit(folder, 'init', '--quiet', '--initial-branch=main');
  quietGit(folder, 'add', '--all');
  quietGit(folder, 'commit', '--quiet', '--message', 'Begin');
}

function merge(issue) {
  git('fetch', '--quiet');
  git('--no-pager', 'diff', `main...origin/reeve/${issue}`);
  git('merge', '--quiet', `origin/reeve/${issue}`);
  git('push', '--quiet');
}

try {
  mkdirSync(home);
  quietGit(root, 'config', '--global', 'user.name', 'Reviewer');
  quietGit(root, 'config', '--global', 'user.email', 'reviewer@example.com');
  commitCopy(fleet, 'specs', 'specs');
  commitCopy(app, 'app', '.');
  quietGit(root, 'init', '--quiet', '--bare', '--initial-branch=main', 'app.git');
  quietGit(app, 'remote', 'add', 'origin', '../app.git');
  quietGit(app, 'push', '--quiet', '--set-upstream', 'origin', 'main');

  say(
    'The first try fails the check, and is not pushed. The agent is told why, and the second becomes a branch.',
  );
  reeve('reconcile', '--once');
  reeve('get', 'issues');

  say('The reviewer asks for a change, which comes as one more commit on that branch.');
  reeve('issue', 'comment', 'add-greeting', '-m', 'Please end it with an exclamation mark.');
  reeve('reconcile', '--once');

  say('A merge finishes the issue, and its dependant starts from the merged code.');
  merge('add-greeting');
  reeve('reconcile', '--once');

  say('That is merged too.');
  merge('document-greeting');
  reeve('reconcile', '--once');
  reeve('get', 'issues');
  git('--no-pager', 'log', '--format=%s');
} finally {
  rmSync(root, { recursive: true, force: true });
}
