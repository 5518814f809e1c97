import { effectsBesideDbos } from './effects-beside-dbos.ts';
import type { Bench } from './harness.ts';

export default (bench: Bench) => effectsBesideDbos(bench, { jobs: 1, each: 300, speedUp: 1.5 });
