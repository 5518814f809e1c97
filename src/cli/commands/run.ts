import { observeIssue, observeWorld } from '../../../reconciler/observe.ts';
import { isDeliveryDue } from '../../../reconciler/rules/deliveries.ts';
import { outlookOf } from '../../../reconciler/rules/outlook.ts';
import { reviewIssue } from '../../../reconciler/rules/review.ts';
import { isOnThisHost } from '../../../reconciler/stages/reap.ts';
import { ReeveError } from '../../../specs/errors.ts';
import { printable } from '../../../specs/printable.ts';
import type { Snapshot } from '../../../state/store.ts';
import { events, lastEventSeq } from '../../../state/tables/events.ts';
import { isInsideRun } from '../../in-run/client.ts';
import { perform } from '../../operations/perform.ts';
import { jobScope } from '../../service/job-scope.ts';
import { reconcileOnce } from '../../service/loop.ts';
import type { Service } from '../../service/service.ts';
import { workspaceOf } from '../../system/places.ts';
import { verdictOnIssue } from '../../views/waits.ts';
import { operatorName } from '../operate.ts';
import type { CommonOptions } from '../options.ts';
import { print, printJson } from '../output.ts';
import { Progress } from '../progress.ts';
import { startService } from '../start-service.ts';

/** Starts or resumes the job, and reconciles until its issue is finished or waits. Exits 0 only if it is done. */
export async function run(
  [runSpec]: string[],
  options: CommonOptions & { agent?: string; id?: string },
): Promise<number> {
  if (isInsideRun())
    throw new ReeveError(
      'refused',
      'a run may not start a reconciler. Use: reeve issue create --run-spec NAME',
    );
  if (!options.agent)
    throw new ReeveError('usage', 'say which agent is to do it: reeve run RUNSPEC --agent NAME');
  const progress = new Progress({ showsEvents: false });
  let issue = '';
  const scope = (db: Snapshot) => jobScope(db, issue);
  const service = await startService({ ...options, scope }, progress, { exitCodeIfCutShort: 1 });
  const { ports, reconciler } = service;
  try {
    progress.sync(await reconciler.sync());
    const followFrom = await ports.store.read(lastEventSeq);
    const input = { runSpec, agent: options.agent, id: options.id };
    issue = String((await perform(ports, { operator: operatorName() }, 'start_job', input)).issue);
    await follow(service, progress, issue, followFrom);

    const { view, outlook } = await ports.store.read(async (db) => ({
      view: await observeIssue(db, issue),
      ...(await verdictOnIssue(db, issue)),
    }));
    const { status } = view.issue;
    const host = view.job?.host ?? null;
    const isHere = isOnThisHost(ports, host);
    const workspace = isHere && view.job ? workspaceOf(ports.places, view.job) : null;
    const files = workspace
      ? ` Its files are in ${workspace}`
      : host
        ? ` Its files are on host ${host}.`
        : '';
    if (options.output === 'json')
      printJson({ issue, status, job: view.job?.id ?? null, workspace, ...outlook });
    else if (status === 'done') print(`issue ${issue} is done.${files}`);
    else print(printable(`issue ${issue} is ${status}: ${outlook.why}\nNext: ${outlook.next}`));
    return status === 'done' ? 0 : 1;
  } finally {
    await service.close();
  }
}

/** Reports from the event log, so the job is shown even when another reconciler does the work. */
async function follow(service: Service, progress: Progress, issue: string, from: number): Promise<void> {
  const { store } = service.ports;
  let seen = from;
  const onPass: Service['onPass'] = async (result) => {
    for (const event of await store.read((db) =>
      events.select(db, 'WHERE issue = ? AND seq > ? ORDER BY seq', [issue, seen]),
    )) {
      progress.show(event);
      seen = event.seq;
    }
    await service.onPass(result);
  };
  await reconcileOnce({ ...service, onPass }, () => store.read((db) => isMoving(db, issue)));
}

async function isMoving(db: Snapshot, issue: string): Promise<boolean> {
  const [view, world] = [await observeIssue(db, issue), await observeWorld(db)];
  const { situation, cause } = outlookOf(view, world);
  if (situation === 'finished') return false;
  if (situation === 'running' || isDeliveryDue(view, db.now) || reviewIssue(view, world).length > 0)
    return true;
  const isInLine = situation === 'queued' && (view.queuedWake?.notBefore ?? 0) <= db.now;
  return cause === null && (isInLine || situation === 'awaiting_call');
}
