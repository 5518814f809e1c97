import { canonicalJson } from '../../specs/canonical-json.ts';
import type { Agent, AgentHold, HoldCause } from '../../state/tables/agents.ts';
import type { Action } from '../actions.ts';
import type { RunFailure } from '../ports.ts';
import type { RunView, World } from '../views.ts';
import { holdsOf } from './agent-holds.ts';
import { probeAfter, statedEnd } from './probes.ts';
import { isAgentsOwn } from './steps.ts';

/** One outage or one failed run may be chance, so these hold an agent only when they come again and again. */
const MAX_STRIKES = 3;

/** A job that alone brings a hold on its agent, whenever it runs, has a fault of its own. */
const MAX_HOLDS_CAUSED = 5;

const OUTAGES = new Set(['provider_unavailable', 'remote_unavailable', 'remote_unreachable']);

/** Which fault of its agent a run's failure may be. Null for a fault of the work's. */
export function causeOf(view: RunView, failure: RunFailure | null): HoldCause | null {
  if (!failure || failure.isOfIssue || failure.code === 'cancelled' || failure.code === 'host_lost')
    return null;
  const { run, job, locked, agent } = view;
  if (failure.class === 'auth' || failure.class === 'setup') {
    if (job.holdsCaused >= MAX_HOLDS_CAUSED) return null;
    return failure.class === 'auth' ? 'login' : 'setup';
  }
  if (failure.class === 'transient') {
    if (failure.code === 'rate_limited') return 'limit';
    if (failure.retryAt || OUTAGES.has(failure.code)) return 'outage';
    if (run.evidence === 'progress') return null;
  }
  const probesFailing = agent.holds?.some(({ cause, probe }) => cause === 'failing' && probe === run.id);
  const hasNoIssue = run.issue === null && locked.length === 0;
  return probesFailing || (hasNoIssue && failure.class !== 'stale_session') ? 'failing' : null;
}

/**
 * Whether work that met a usage limit with no known end waits for the hold to end. That may take days, which
 * its transient retries would not outlast.
 */
export function waitsOutLimit({ run, job, agent }: RunView, failure: RunFailure, now: number): boolean {
  if (!failure.isUsageLimit || statedEnd(failure, run, now) !== null) return false;
  return run.evidence !== 'progress' && job.holdsCaused < MAX_HOLDS_CAUSED && agent.spec.autoRecover;
}

/** What the end of a run shows about its agent: that it is at fault, that it is well, or nothing. */
export function judgeAgent(view: RunView, failure: RunFailure | null, world: World): Action[] {
  const { run, agent } = view;
  const probed = holdsOf(agent, world).filter(({ probe }) => probe === run.id);
  const cause = isOutdated(view) ? null : causeOf(view, failure);
  if (cause && failure) return strike(view, { ...failure, cause }, probed, world);

  const gotThrough = run.startedAt !== null && !INCONCLUSIVE.has(failure?.code) && !isOutdated(view);
  const mended = probed.filter(({ isOfStep }) => gotThrough && (isOfStep || isAgentsOwn(view)));
  const isWell = mended.length > 0 || (isAgentsOwn(view) && (!failure || run.evidence === 'progress'));
  return [
    ...probed.map((hold): Action => {
      if (mended.includes(hold)) return release(agent, hold, `${run.id} got through`);
      const reason = `${run.id} showed nothing either way`;
      return { type: 'hold_agent', agent: agent.name, hold: { ...hold, probe: null }, isNews: false, reason };
    }),
    ...(isWell && agent.strikes > 0 ? [countStrikes(agent, 0)] : []),
  ];
}

const INCONCLUSIVE = new Set<string | undefined>(['cancelled', 'host_lost', 'process_lost', 'stale_session']);

function strike(
  view: RunView,
  failure: RunFailure & { cause: HoldCause },
  probed: AgentHold[],
  world: World,
): Action[] {
  const { run, agent, locked } = view;
  const { cause, message: error } = failure;
  // A program, a secret and a login belong to a host. A provider is the same from any.
  const host = world.hosts !== null && (cause === 'login' || cause === 'setup') ? run.host : null;
  const until = statedEnd(failure, run, world.now);
  const standing = holdsOf(agent, world).find((hold) => hold.host === host);
  if (standing && !probed.includes(standing)) {
    // It was live beside the run that brought the hold, so it can only tell of a later end.
    const isLater = until !== null && until > (standing.until ?? 0) && !standing.needsPerson;
    return isLater ? [holdAgent(agent, { ...standing, until, probeAt: until }, standing.until === null)] : [];
  }

  const hasAdvanced = run.evidence === 'progress' && cause !== 'failing';
  const strikes = hasAdvanced ? 1 : agent.strikes + 1;
  const allowed = cause === 'failing' || (cause === 'outage' && until === null) ? MAX_STRIKES - 1 : 0;
  const isHeld = strikes > allowed || (standing?.cause === cause && !hasAdvanced);
  const passed = probed.filter((hold) => !isHeld || hold !== standing);
  const counted = [
    ...passed.map((hold) => release(agent, hold, `${run.id} got past that`)),
    countStrikes(agent, strikes),
  ];
  if (!isHeld) return counted;

  const earlier = hasAdvanced ? undefined : standing;
  const probes = earlier ? earlier.probes + 1 : strikes - allowed - 1;
  const hold: AgentHold = {
    ...{ cause, error, host, probes, probe: null },
    ...probeAfter(failure, until, probes, world),
    issue: earlier?.issue ?? locked.at(-1)?.name ?? null,
    isOfStep: !isAgentsOwn(view),
    since: earlier?.since ?? world.now,
  };
  return [...counted, holdAgent(agent, hold, isNews(hold, earlier))];
}

/** A short back-off is no news, and nor is one more failed probe. */
function isNews(hold: AgentHold, earlier: AgentHold | undefined): boolean {
  const gist = ({ cause, until, needsPerson, probeAt }: AgentHold) =>
    [cause, until, needsPerson, probeAt === null].join();
  return isAnnounced(hold) && (!earlier || gist(earlier) !== gist(hold));
}

export function isAnnounced({ until, needsPerson }: AgentHold): boolean {
  return until !== null || needsPerson;
}

/** The agent was edited while the run was live, so the run's end says nothing of it. */
function isOutdated(view: RunView): boolean {
  const [ran, declared] = [view.run.config, view.agent.spec].map(({ adapter }) =>
    canonicalJson({ ...adapter, timeoutSec: 0 }),
  );
  return isAgentsOwn(view) && ran !== declared;
}

function holdAgent({ name }: Agent, hold: AgentHold, isNews: boolean): Action {
  return { type: 'hold_agent', agent: name, hold, isNews, reason: hold.error };
}

function countStrikes({ name }: Agent, strikes: number): Action {
  return { type: 'count_strikes', agent: name, strikes, reason: '' };
}

function release({ name }: Agent, hold: AgentHold, reason: string): Action {
  return { type: 'release_agent', agent: name, hold, reason };
}

/** Ends all of an agent's holds, when a person has said or done something that may have mended it. */
export function forgive(agent: Agent, reason: string): Action[] {
  return [
    ...(agent.holds ?? []).map((hold) => release(agent, hold, reason)),
    ...(agent.strikes > 0 ? [countStrikes(agent, 0)] : []),
  ];
}

/** The strikes stay, so a provider that names one time after another is believed less and less. */
export function releaseLapsed(agent: Agent, world: World): Action[] {
  const inForce = holdsOf(agent, world);
  return (agent.holds ?? [])
    .filter((hold) => !inForce.includes(hold))
    .map((hold) => release(agent, hold, 'the time that its provider named has come'));
}
