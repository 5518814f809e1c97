import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { shellQuote } from './shell-quote.ts';

/**
 * Starts the script that `reeve.path` names, and waits while an upgrade has it absent or half written.
 * The path is read at each try, since a successor may be installed elsewhere. Unlike `require`, this
 * remembers nothing of a try that failed. An isolated run cannot see elsewhere, and keeps to its `REEVE_ENTRY`.
 */
const LAUNCHER = `const { existsSync, readFileSync } = require('node:fs');
const waitSec = Number(process.env.REEVE_WAIT_SEC) || 120;
let tries = 0;
function tryAgain() {
  if (tries++ < waitSec * 10) return setTimeout(launch, 100);
  console.error('error: Reeve has not been wholly installed at ' + process.argv[1] + ' for ' + waitSec + ' s. Install it again.');
  process.exitCode = 3;
}
function launch() {
  let start;
  try {
    const named = readFileSync(__dirname + '/reeve.path', 'utf8');
    const filename = (process.argv[1] = (!existsSync(named) && process.env.REEVE_ENTRY) || named);
    const source = readFileSync(filename, 'utf8');
    start = source && require('node:vm').compileFunction(source, ['__filename'], { filename });
  } catch {}
  if (start) start.call({ onIncomplete: tryAgain }, process.argv[1]);
  else tryAgain();
}
launch();
`;

/** Makes `dir` a PATH entry that holds a `reeve` which works without `node` on PATH, and through an upgrade of either. */
export function ensureShim(dir: string, entryScript: string): string {
  const launcher = resolve(dir, 'reeve.cjs');
  const args = `${shellQuote(launcher)} "$@"`;
  const node = shellQuote(process.execPath);
  mkdirSync(dir, { recursive: true });
  keep(join(dir, 'reeve.path'), resolve(entryScript), 0o644);
  keep(launcher, LAUNCHER, 0o644);
  const script = `#!/bin/sh
# Node would take longer to read these than a hook takes, and a hook opens no TLS connection.
[ "$1" != hook ] || unset NODE_EXTRA_CA_CERTS
[ -x ${node} ] && exec ${node} ${args}
exec node ${args}
`;
  keep(join(dir, 'reeve'), script, 0o755);
  return dir;
}

function keep(file: string, text: string, mode: number): void {
  const found = statSync(file, { throwIfNoEntry: false });
  if (found && (found.mode & 0o700) === (mode & 0o700) && readFileSync(file, 'utf8') === text) return;
  // A live run may be starting the old one.
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, text, { mode });
  renameSync(draft, file);
}
