import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import type { Bench, Comparison } from './harness.ts';
import { RESOURCES, writeLargeRepository } from './large-repository.ts';

const BARE_PARSE = `
  const { parse } = require(${JSON.stringify(createRequire(import.meta.url).resolve('yaml'))});
  for (const name of fs.readdirSync('specs')) parse(fs.readFileSync('specs/' + name, 'utf8'));`;

/** What a pull request's check pays. `validate` keeps no cache, so every run is cold. */
export default function validate({ dir, exec, reeve }: Bench): Comparison {
  writeLargeRepository(dir);
  let said = '';
  return {
    subject: {
      label: `reeve validate, on ${RESOURCES} files`,
      run() {
        said = reeve('validate');
      },
    },
    baseline: {
      label: 'reading and parsing them with yaml',
      run: () => exec(process.execPath, '-e', BARE_PARSE),
    },
    maxRatio: 1.5,
    rounds: 5,
    verify: () => assert.equal(said, `Valid: ${RESOURCES} resources in ${RESOURCES} files\n`),
  };
}
