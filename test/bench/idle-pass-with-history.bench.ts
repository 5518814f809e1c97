import type { Bench, Comparison } from './harness.ts';
import { repositoryWithHistory } from './history.ts';

export default async function idlePassWithHistory(bench: Bench): Promise<Comparison> {
  return {
    ...(await repositoryWithHistory(bench)),
    baseline: { label: 'node -e 0', run: () => bench.exec(process.execPath, '-e', '0') },
    maxRatio: 2.5,
  };
}
