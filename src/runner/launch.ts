import { appendFileSync, existsSync, mkdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { canResume } from '../../reconciler/rules/sessions.ts';
import { isAgentsOwn } from '../../reconciler/rules/steps.ts';
import { isModelAdapter, isRemoteAdapter, modelOf } from '../../specs/adapter-types.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import type { Store } from '../../state/store.ts';
import { adapterFor } from '../adapters/index.ts';
import { inheritedEnv, resolveEnv } from '../system/environment.ts';
import type { Command } from '../system/isolation/sandbox.ts';
import { rememberSecrets } from '../system/logs/index.ts';
import { resolvePath } from '../system/paths.ts';
import {
  adapterHome,
  cloneFolder,
  outboxFile,
  type Places,
  recordOfClone,
  runFolder,
  socketFolder,
} from '../system/places.ts';
import { findCommand } from '../system/process/find-command.ts';
import { type Gate, spawnGated } from '../system/process/supervisor.ts';
import { traceParent } from '../system/trace-ids.ts';
import type { Briefing } from './briefing.ts';
import { continuationSummary } from './continuation.ts';
import { isolatedEnv } from './isolation/environment.ts';
import { composePrompt, templateValues } from './prompt.ts';
import { writeSessionNote } from './session-note.ts';

/** Well inside the system's limit for one variable, even in four-byte characters. */
const MAX_VARIABLE_LENGTH = 30_000;

/** A refusal that the agent's other work would not meet. */
export class IssueFault extends ReeveError {
  constructor(message: string) {
    super('refused', message);
  }
}

/**
 * Puts a run's command under a supervisor, with its gate shut. A fault in the agent's own settings,
 * which no retry can mend, throws a `refused` error.
 */
export async function launchRun(
  briefing: Briefing,
  token: string,
  places: Places,
  binDir: string,
  store: Store,
): Promise<Gate> {
  const { run, job } = briefing;
  const config = run.config.adapter;
  const adapter = adapterFor(config);
  const folder = runFolder(places, run.id);
  const cwd = workingFolder(briefing, places);
  const values = templateValues(briefing, places);
  const declared = resolveEnv(
    { ...config.env, ...adapter.variables?.(config) },
    { repoDir: places.repoDir, parent: process.env },
  );
  // A remote agent's run is Reeve's own bridge.
  const isIsolated = run.config.isolation !== undefined && !isRemoteAdapter(config);
  const inherited = isIsolated ? isolatedEnv(places, run.agent) : inheritedEnv(process.env);
  const path = [binDir, declared.values.PATH ?? inherited.PATH].join(delimiter);

  const env = {
    ...inherited,
    ...traceParent('TRACEPARENT', run.jobId, run.id),
    ...declared.values,
    PATH: path,
    PWD: cwd,
    REEVE_AGENT: run.agent,
    REEVE_RUN_ID: run.id,
    REEVE_JOB_ID: run.jobId,
    REEVE_ISSUE: run.issue ?? '',
    REEVE_WAKE_SOURCE: run.source,
    REEVE_WAKE_REASON: run.reason,
    REEVE_CONTINUATION: continuationSummary(briefing, MAX_VARIABLE_LENGTH),
    REEVE_WORKSPACE: values.run.workspace,
    REEVE_OUTBOX: outboxFile(places, run.id),
    REEVE_API_URL: `unix:${socketFolder(places)}`,
    REEVE_API_KEY: token,
  };

  mkdirSync(folder, { recursive: true, mode: 0o700 });
  makeWorkspace(values.run.workspace);
  const stored = briefing.session;
  const session =
    stored && canResume(stored, modelOf(config), cwd) ? { id: stored.sessionId, state: stored.state } : null;
  const prompt = composePrompt(briefing, values, places, {
    reach: adapter.reach,
    isResumed: session !== null,
  });
  const home = join(adapterHome(places, config.type), isIsolated ? run.agent : '');
  const { workspace } = values.run;
  const start = {
    briefing,
    prompt,
    folder,
    home,
    cwd,
    workspace,
    env,
    reeve: join(binDir, 'reeve'),
    session,
    allowanceUsd: briefing.allowanceUsd,
  };
  const { sessionId, ...invocation } = await adapter.invoke(config, start);
  if (isModelAdapter(config))
    writeSessionNote(folder, {
      cwd,
      resumed: session,
      failures: stored?.failures,
      sessionId,
      timeZone: declared.values.TZ ?? inherited.TZ,
    });
  const find = () => findCommand(invocation.command, { cwd, path });
  const command = isAgentsOwn(briefing) ? find() : await blamingIssue(find);
  rememberSecrets(folder, declared.secrets);
  // What it writes in a clone is shown by checks and diffs long after its logs are sealed.
  if (briefing.delivery) rememberSecrets(recordOfClone(cloneFolder(places, run.jobId)), declared.secrets);
  const { timeoutSec, graceSec } = config;
  let launch: Command = { command, args: invocation.args, cwd, env: { ...env, ...invocation.env }, graceSec };
  if (isIsolated) {
    const { isolate } = await import('./isolation/index.ts');
    // Of its own folder it can write only the outbox, so its logs and its exit status are the supervisor's word.
    appendFileSync(env.REEVE_OUTBOX, '');
    mkdirSync(home, { recursive: true, mode: 0o700 });
    const own = { read: [folder, binDir, socketFolder(places)], write: [env.REEVE_OUTBOX, home] };
    launch = await isolate(launch, { store, places, run, job }, own, folder);
  }
  // What the system refuses here is text that is too long or holds a NUL, which comes with the work.
  return blamingIssue(() =>
    spawnGated({ ...launch, folder, stdin: invocation.stdin, timeoutSec, isIsolated }),
  );
}

/** With a project the run works in its job's clone, and `cwd` can only choose a folder of that. */
function workingFolder({ run, job }: Briefing, places: Places): string {
  const { cwd } = run.config.adapter;
  if (job.project === null) return resolvePath(places.repoDir, cwd);
  const clone = cloneFolder(places, job.id);
  const inside = resolvePath(clone, cwd);
  return inside.startsWith(`${clone}/`) && existsSync(inside) ? inside : clone;
}

async function blamingIssue<T>(attempt: () => T): Promise<Awaited<T>> {
  try {
    return await attempt();
  } catch (error) {
    throw error instanceof ReeveError && error.kind === 'refused' ? new IssueFault(error.message) : error;
  }
}

function makeWorkspace(workspace: string): void {
  try {
    mkdirSync(workspace, { recursive: true });
  } catch (error) {
    throw new IssueFault(
      `cannot make the job's workspace (${messageOf(error)}); make that path a writable folder, or correct artifacts.workspaceDir and retry with --fresh`,
    );
  }
}
