import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT_ROOT } from '../support/build.ts';
import { MATRIX, titleOf, UNANSWERED, VICTIMS } from './matrix.ts';
import { trial } from './trial.ts';

it('has a case for each victim at every crash point of a job', () => {
  const points = ['reconciler', 'src']
    .flatMap((folder) => readdirSync(join(PROJECT_ROOT, folder), { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8'))
    .flatMap((source) => [...source.matchAll(/crashPoint\('((?:call|checkpoint|run):.+?)'\)/g)])
    .map(([, point]) => point);
  for (const victim of VICTIMS) {
    const covered = MATRIX.filter((each) => each.victim === victim).map((each) => each.point);
    expect(new Set(covered)).toEqual(new Set([...points, UNANSWERED]));
  }
});

it.concurrent.for([
  ['reconciler killed at call:after-effect@3 (upload)', false],
  ['run killed at checkpoint:after@1 (write)', false],
  ['everything killed at receiver:unanswered@4 (email)', true],
])('delivers once with %s', async ([title, needsPerson], context) => {
  const crash = MATRIX.find((each) => titleOf(each) === title);
  context.expect(await trial(crash, context)).toBe(needsPerson);
});
