// Runs a copy of examples/coding-agent with the real Claude Code and the mock model, and fails unless the issue is done.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  cpSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import install from './install.ts';
import { claude } from './programs.ts';

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

install();
const home = realpathSync(mkdtempSync(join(tmpdir(), 'reeve-example-')));
const repo = join(home, 'repo');
const env = { PATH: process.env.PATH, HOME: home };
const model = spawn(process.execPath, [inProject('test/agents/mock-model.mjs'), '0'], { env });

function reeve(args: string[], stdio: 'inherit' | 'pipe' = 'inherit') {
  if (stdio === 'inherit') console.log(`\n$ reeve ${args.join(' ')}`);
  return spawnSync(process.execPath, [inProject('dist/reeve.js'), ...args], { cwd: repo, env, stdio });
}

const list = (kind: string) => JSON.parse(reeve(['get', kind, '-o', 'json'], 'pipe').stdout.toString());

function pointClaudeAt(url: string) {
  const file = join(repo, 'specs/agents.yaml');
  const documents = parseAllDocuments(readFileSync(file, 'utf8'));
  for (const [field, value] of Object.entries(claude.setup(url).adapter))
    documents[0]?.setIn(['spec', 'adapter', field], value);
  writeFileSync(file, documents.join(''));
}

function scriptModel() {
  const file_path = join(repo, 'src/slug.mjs');
  const calls = [
    ['mcp__reeve__issue_checkout', {}],
    ['mcp__reeve__issue_done', { message: 'It looks fine to me.' }],
    ['Read', { file_path }],
    ['Edit', { file_path, old_string: "replace(' ', '-')", new_string: "replace(/\\s+/g, '-')" }],
    ['Bash', { command: 'node --test src/slug.test.mjs' }],
    ['mcp__reeve__issue_done', { message: 'Every run of spaces now becomes one dash.' }],
  ];
  for (const [tool, args] of calls) {
    const directive = `MOCK:TOOL:${tool}:${Buffer.from(JSON.stringify(args)).toString('base64url')}\n`;
    appendFileSync(join(repo, 'prompts/coder.md'), directive);
  }
}

try {
  cpSync(inProject('examples/coding-agent'), repo, {
    recursive: true,
    filter: (path) => !path.endsWith('.reeve'),
  });
  const [listening] = await once(model.stdout, 'data');
  pointClaudeAt(`http://127.0.0.1:${/\d+/.exec(listening)?.[0]}`);
  scriptModel();
  reeve(['reconcile', '--once']);
  reeve(['logs', list('runs')[0].id]);
  reeve(['get', 'runs']);
  reeve(['get', 'issues']);
  if (list('issues')[0].status !== 'done') process.exitCode = 1;
} finally {
  model.kill();
  rmSync(home, { recursive: true, force: true });
}
