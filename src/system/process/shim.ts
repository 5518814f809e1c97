import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { shellQuote } from './shell-quote.ts';

/** Makes `dir` a PATH entry that holds a `reeve` which works even where `node` is not on PATH, or this one is removed. */
export function ensureShim(dir: string, entryScript: string): string {
  const shim = join(dir, 'reeve');
  const args = `${shellQuote(resolve(entryScript))} "$@"`;
  const node = shellQuote(process.execPath);
  const script = `#!/bin/sh\n[ -x ${node} ] && exec ${node} ${args}\nexec node ${args}\n`;
  const executable = (statSync(shim, { throwIfNoEntry: false })?.mode ?? 0) & 0o100;
  if (executable && readFileSync(shim, 'utf8') === script) return dir;

  // A live run may be starting the old one.
  const draft = `${shim}.${process.pid}`;
  mkdirSync(dir, { recursive: true });
  writeFileSync(draft, script, { mode: 0o755 });
  renameSync(draft, shim);
  return dir;
}
