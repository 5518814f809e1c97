import { oneLine } from '../../../specs/printable.ts';
import type { Gap } from '../../git/gaps.ts';
import type { Location } from '../../system/places.ts';
import { storeFile } from '../../system/store-files.ts';
import type { Finding } from '../doctor/check.ts';
import { checkContent } from '../doctor/content.ts';
import { checkFolders, type Followed, findFollowed, specsToCheck } from '../doctor/desired.ts';
import { about, type Check, examine } from '../doctor/index.ts';
import { examineState } from '../doctor/state.ts';
import type { CommonOptions } from '../options.ts';
import { count, paint, print, printJson } from '../output.ts';
import type { TrustOptions } from '../trusted-keys.ts';

const STYLES = { ok: 'green', warning: 'yellow', failed: 'red' } as const;

export async function run(agents: string[], options: CommonOptions & TrustOptions): Promise<number> {
  const { location: places, findings: state } = await examineState(options);
  const followed = await findFollowed(places, options);
  if (followed.isUntrusted)
    return show([...about('specs', followed.findings), ...about('state', state)], options);
  if (!places.remote) return report(agents, places, followed, state, options);
  const { withFreshCheckout } = await import('../../git/fill.ts');
  const remote = { ...places.remote, ref: followed.commit ?? places.remote.ref };
  return withFreshCheckout(remote, (repoDir, gaps) =>
    report(agents, { ...places, repoDir }, followed, state, options, gaps),
  );
}

async function report(
  agents: string[],
  places: Location,
  followed: Followed,
  state: Finding[],
  options: CommonOptions,
  gaps: Gap[] = [],
): Promise<number> {
  const specs = await specsToCheck(places, followed);
  const aboutSpecs = [
    ...followed.findings,
    ...checkFolders(specs, agents, places),
    ...checkContent(specs, agents, places, gaps),
  ];
  const flagged = { storeFile: storeFile(places.stateDir, options.db), trustedKeys: followed.trustedKeys };
  return show(examine(specs, { specs: aboutSpecs, state }, agents, { ...places, ...flagged }), options);
}

/** Prints each check as it ends, since a program may be slow to answer. */
async function show(coming: AsyncIterable<Check> | Check[], options: CommonOptions): Promise<number> {
  const checks: Check[] = [];
  for await (const check of coming) {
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
