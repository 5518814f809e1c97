import { loadSpecs } from '../../../specs/load.ts';
import { oneLine } from '../../../specs/printable.ts';
import { diskTree } from '../../git/disk-tree.ts';
import type { Location } from '../../system/places.ts';
import { type Check, examine } from '../doctor/index.ts';
import { type CommonOptions, locate } from '../options.ts';
import { count, paint, print, printJson } from '../output.ts';

const STYLES = { ok: 'green', warning: 'yellow', failed: 'red' } as const;

export async function run(agents: string[], options: CommonOptions): Promise<number> {
  const places = locate(options);
  if (!places.remote) return report(agents, places, options);
  const { withFreshCheckout } = await import('../../git/checkout.ts');
  return withFreshCheckout(places.remote, (repoDir) => report(agents, { ...places, repoDir }, options));
}

/** Prints each check as it ends, since a program may be slow to answer. */
async function report(agents: string[], places: Location, options: CommonOptions): Promise<number> {
  const specs = await loadSpecs(diskTree(places.repoDir, [places.specsPath], places.stateDir));
  const checks: Check[] = [];
  for await (const check of examine(specs, agents, places, options.db)) {
    if (options.output !== 'json') printCheck(check, checks.at(-1));
    checks.push(check);
  }
  const failed = checks.filter(({ status }) => status === 'failed').length;
  const total = count(checks.length, 'check');
  if (options.output === 'json') printJson({ ok: failed === 0, checks });
  else print(failed === 0 ? `\n${total}, and none failed.` : `\n${failed} of ${total} failed.`);
  return failed === 0 ? 0 : 1;
}

function printCheck({ subject, check, status, message }: Check, previous: Check | undefined): void {
  if (subject !== previous?.subject) print(paint('bold', subject));
  print(`  ${paint(STYLES[status], status.padEnd(7))}  ${check}: ${oneLine(message)}`);
}
