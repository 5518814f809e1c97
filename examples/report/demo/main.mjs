// Runs the job against its own servers, and shows what they received. With --crash, kills it midway first.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startServers } from './servers.mjs';
import { RUN, stage } from './stage.mjs';

const BIN = fileURLToPath(new URL('../../../dist/reeve.js', import.meta.url));
const crashes = process.argv.includes('--crash');
const dir = mkdtempSync(join(tmpdir(), 'reeve-report-'));
// A variable such as REEVE_STATE would point the example at real state.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('REEVE_')));
let child;

async function reeve(...args) {
  console.log(`\n$ reeve ${args.join(' ')}`);
  child = spawn(process.execPath, [BIN, ...args], { cwd: dir, env, stdio: 'inherit' });
  const [code, signal] = await once(child, 'exit');
  return signal ?? code;
}

function describeFile(bytes) {
  return `${bytes.length} bytes, sha256 ${createHash('sha256').update(bytes).digest('hex').slice(0, 12)}`;
}

function show(received) {
  const describe = {
    upload: ({ path, bytes }) => `${path} (${describeFile(bytes)})`,
    email: ({ to, subject, attachment }) => `"${subject}" to ${to}, with a PDF (${describeFile(attachment)})`,
    notification: ({ text }) => `"${text}"`,
  };
  console.log('\nThe servers have received:');
  for (const [kind, items] of Object.entries(received)) {
    console.log(`  ${kind.padEnd(12)}  ${items.length}  ${items.map(describe[kind]).join('; ')}`.trimEnd());
  }
}

const { received, ports, close } = await startServers((kind) => {
  if (crashes && kind === 'email' && received.email.length === 1) child.kill('SIGKILL');
});
stage(dir, ports);

let end = await reeve(...RUN);
if (crashes && end === 'SIGKILL') {
  console.log('\nKilled with SIGKILL: the mail server has the email, and the ledger has no receipt for it.');
  show(received);
  end = await reeve(...RUN);
}
end ||= await reeve('get', 'calls');
show(received);
close();
console.log(`\nFor the timeline: node dist/reeve.js describe issue tides --repo ${dir}`);
process.exitCode = end === 0 && Object.values(received).every((items) => items.length === 1) ? 0 : 1;
