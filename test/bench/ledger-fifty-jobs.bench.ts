import { effectsBesideDbos } from './effects-beside-dbos.ts';
import type { Bench } from './harness.ts';

export default (bench: Bench) => effectsBesideDbos(bench, { jobs: 50, each: 30, speedUp: 3.5 });
