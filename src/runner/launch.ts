import { mkdirSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { adapterFor } from '../adapters/index.ts';
import { outboxFile, type Places, runFolder, socketFolder } from '../places.ts';
import type { Briefing } from './briefing.ts';
import { inheritedEnv, resolveEnv } from './environment.ts';
import { rememberSecrets } from './logs/index.ts';
import { findCommand } from './process/find-command.ts';
import { type Gate, spawnGated } from './process/supervisor.ts';
import { composePrompt, templateValues } from './prompt.ts';

/** Well inside the system's limit for one variable, even in four-byte characters. */
const MAX_VARIABLE_LENGTH = 30_000;

/**
 * Puts a run's command under a supervisor, with its gate shut. A fault in the agent's own settings,
 * which no retry can mend, throws a `refused` error.
 */
export async function launchRun(
  briefing: Briefing,
  token: string,
  places: Places,
  binDir: string,
): Promise<Gate> {
  const { run } = briefing;
  const config = run.config.adapter;
  const folder = runFolder(places, run.id);
  const cwd = resolve(places.repoDir, config.cwd);
  const values = templateValues(briefing, places);
  const declared = resolveEnv(config.env, { repoDir: places.repoDir, parent: process.env });
  const inherited = inheritedEnv(process.env);
  const path = [binDir, declared.values.PATH ?? inherited.PATH].join(delimiter);

  const env = {
    ...inherited,
    ...declared.values,
    PATH: path,
    PWD: cwd,
    REEVE_AGENT: run.agent,
    REEVE_RUN_ID: run.id,
    REEVE_JOB_ID: run.jobId,
    REEVE_ISSUE: run.issue ?? '',
    REEVE_WAKE_SOURCE: run.source,
    REEVE_WAKE_REASON: run.reason,
    REEVE_CONTINUATION: values.run.continuation.slice(0, MAX_VARIABLE_LENGTH),
    REEVE_WORKSPACE: values.run.workspace,
    REEVE_OUTBOX: outboxFile(places, run.id),
    REEVE_API_URL: `unix:${socketFolder(places)}`,
    REEVE_API_KEY: token,
  };

  mkdirSync(folder, { recursive: true, mode: 0o700 });
  mkdirSync(values.run.workspace, { recursive: true });
  const prompt = composePrompt(briefing, values, places);
  const invocation = await adapterFor(config).invoke(config, { prompt, folder, cwd, env, sessionId: null });
  const command = findCommand(invocation.command, { cwd, path });
  rememberSecrets(folder, declared.secrets);
  const { timeoutSec, graceSec } = config;
  return spawnGated({
    ...invocation,
    folder,
    command,
    cwd,
    env: { ...env, ...invocation.env },
    timeoutSec,
    graceSec,
  });
}
