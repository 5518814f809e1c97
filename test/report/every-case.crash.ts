import { afterAll, it } from 'vitest';
import { MATRIX, titleOf } from './matrix.ts';
import { trial } from './trial.ts';

const neededPerson: boolean[] = [];

for (const crash of MATRIX) {
  it.concurrent(`delivers once with ${titleOf(crash)}`, async (context) => {
    neededPerson.push(await trial(crash, context));
  });
}

afterAll(() => {
  const people = neededPerson.filter(Boolean).length;
  console.log(`${neededPerson.length} of ${MATRIX.length} cases delivered once; ${people} needed a person`);
});
