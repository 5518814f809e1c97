import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { toolName } from '../../specs/kinds/fields.ts';
import { SPEC_SCHEMAS } from '../../specs/kinds/schemas.ts';
import { hostFrom } from '../../src/cli/host-options.ts';
import { readMarkdown } from '../../src/cli/import/read.ts';
import { checkName, encodeArgs } from '../../src/library/values.ts';
import { admit } from '../../src/operations/perform.ts';
import { resolveEnv } from '../../src/system/environment.ts';
import { tempFolder } from '../runner/launches.ts';
import { stated } from './stated.ts';

const text = (length) => 'x'.repeat(length);
/** An object of that many levels, its own included. */
const nested = (depth) => JSON.parse(`${'{"a":'.repeat(depth)}0${'}'.repeat(depth)}`);

function fileOf(size) {
  const file = join(tempFolder(), 'file');
  writeFileSync(file, text(size));
  return file;
}

const fleet = (spec) => SPEC_SCHEMAS.Fleet().parse(spec);
const agent = (spec) => SPEC_SCHEMAS.Agent().parse({ adapter: { type: 'process', command: 'sh' }, ...spec });
const routine = (spec) => SPEC_SCHEMAS.Routine().parse({ cron: '@daily', issue: { title: 'Look' }, ...spec });
const operation = (name, input) => admit(name, input, 'runs');
const [SECOND, DAY] = [1000, 86_400_000];

it.each(
  [
    ['A name', (n) => operation('issue_create', { title: 'Work', name: text(n) })],
    ['`Tool/name`', (n) => toolName.parse(`a/${text(n - 2)}`)],
    ['A duration', (n) => agent({ heartbeat: { intervalSec: n } }), SECOND],
    ['An amount in dollars', (n) => fleet({ budget: { monthlyUsd: n } })],
    ['`maxConcurrentRuns`, `--capacity`', (n) => fleet({ maxConcurrentRuns: n })],
    ['`maxConcurrentRuns`, `--capacity`', (n) => agent({ maxConcurrentRuns: n })],
    ['`maxConcurrentRuns`, `--capacity`', (n) => hostFrom({ host: 'a', capacity: `${n}` })],
    ['`maxIssueDepth`, `maxCatchUp`', (n) => fleet({ maxIssueDepth: n })],
    ['`maxIssueDepth`, `maxCatchUp`', (n) => routine({ maxCatchUp: n })],
    ['Any other count', (n) => fleet({ maxCreatedIssues: n })],
    ['`transientRetryDelaysSec`', (n) => fleet({ transientRetryDelaysSec: Array(n).fill(1) })],
    ['`retention`', (n) => fleet({ retention: { logsDays: n } }), DAY],
    ['`cron`', (n) => routine({ cron: '@daily'.padEnd(n) })],
    ['`--lease-sec`, and other options in seconds', (n) => hostFrom({ host: 'a', leaseSec: `${n}` })],
    ['`--host`', (n) => hostFrom({ host: text(n) })],
    ['A name, id or key given to an operation', (n) => operation('issue_show', { issue: text(n) })],
    ["An artifact's path", (n) => operation('artifact', { path: text(n) })],
    ['Tokens in one report', (n) => operation('usage', { inputTokens: n })],
    ['A message or description', (n) => operation('issue_comment', { message: text(n) })],
    ['A title', (n) => operation('issue_create', { title: text(n) })],
    ["A checkpoint, or a step's output", (n) => operation('checkpoint', { state: text(n - 2) })],
    ['Nesting in a request', (n) => operation('checkpoint', { state: nested(n - 1) })],
    ['A file to import', (n) => readMarkdown(fileOf(n))],
    ['A secret in a file', (n) => resolveEnv({ A: { fromFile: fileOf(n) } }, { repoDir: '/', parent: {} })],
    ["An effect's arguments", (n) => encodeArgs('send', { a: text(n - '{"a":""}'.length) })],
    ['A name in the library', (n) => checkName('A name', text(n))],
  ].map(([what, give, unit = 1]) => [what, give, unit]),
)('%s is taken at its limit, and refused just past it', (what, give, unit) => {
  const limit = stated(what)[0] / unit;
  give(limit);
  expect(() => give(limit + 1)).toThrow();
});

it("bounds the nesting of an effect's arguments", () => {
  const [, depth] = stated("An effect's arguments");
  encodeArgs('send', nested(depth));
  expect(() => encodeArgs('send', nested(depth + 1))).toThrow(`nested over ${depth} deep`);
});
