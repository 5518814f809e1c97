import type { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine, printable } from '../../specs/printable.ts';
import { hideSecrets } from '../../specs/secrets.ts';
import type { Store } from '../../state/store.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { runs } from '../../state/tables/runs.ts';
import { inheritedEnv } from '../system/environment.ts';
import type { Command } from '../system/isolation/sandbox.ts';
import { Redactor } from '../system/logs/redaction.ts';
import { cloneFolder, type Places, recordOfClone, runFolder, workspaceOf } from '../system/places.ts';
import { coverForInherited } from '../system/process/descriptors.ts';
import { findCommand } from '../system/process/find-command.ts';
import { isolatedEnv } from './isolation/environment.ts';
import type { Occasion } from './isolation/index.ts';

const COMMAND_TIMEOUT_MS = 30_000;
const MAX_OUTPUT_LENGTH = 1000;

/** More is kept than is shown, so that a credential which the cut would halve is still recognised. */
const KEPT_LENGTH = 16 * MAX_OUTPUT_LENGTH;

/** A process that the command leaves behind may hold its pipes open for ever. */
const DRAIN_MS = 200;

interface CommandLimits {
  timeoutMs?: number;
  /** Of each stream's end. */
  maxLength?: number;
  keepsLines?: boolean;
}

/** Runs a command of a job: a stop condition's, or a project's setup or check. A failure comes with the end of its output, less the run's secrets. */
export async function whyCommandFails(
  words: string[],
  { store, places, job, runId }: { store: Store; places: Places; job: Job; runId: string },
  { timeoutMs = COMMAND_TIMEOUT_MS, maxLength = MAX_OUTPUT_LENGTH, keepsLines = false }: CommandLimits = {},
): Promise<string | null> {
  const { execa } = await import('execa');
  const occasion = { store, places, job, run: await store.read((db) => runs.get(db, runId)) };
  let launch: Command;
  try {
    launch = await commandFor(words, occasion);
  } catch (error) {
    if (error instanceof ReeveError && error.kind === 'refused') return error.message;
    throw error;
  }
  const { cwd, env } = launch;
  const folder = job.project === null ? runFolder(places, runId) : recordOfClone(cwd);
  const [stdout, stderr] = [new Tail(folder), new Tail(folder)];
  // Execa takes any descriptor, though its types list only a few.
  const cover = (occasion.run.config.isolation ? coverForInherited() : []) as ('ignore' | 3)[];
  const command = execa(launch.command, launch.args, {
    ...{ cwd, env, extendEnv: false, buffer: false, reject: false },
    stdio: ['ignore', 'pipe', 'pipe', ...cover],
    timeout: timeoutMs,
    killSignal: 'SIGKILL',
  });
  stdout.follow(command.stdout);
  stderr.follow(command.stderr);
  command.once('exit', () => {
    for (const pipe of [command.stdout, command.stderr]) setTimeout(() => pipe.destroy(), DRAIN_MS).unref();
  });

  const { failed, escapedCommand, shortMessage = 'its command failed' } = await command;
  if (!failed) return null;
  const ends = Object.entries({
    stdout: stdout.end(maxLength, keepsLines),
    stderr: stderr.end(maxLength, keepsLines),
  });
  const printed = ends.flatMap(([stream, text]) => (text ? [`${stream}: ${text}`] : []));
  const ending = occasion.run.config.isolation
    ? shortMessage.replace(escapedCommand, () => words.join(' '))
    : shortMessage;
  return [oneLine(ending, 300), ...printed].join(keepsLines ? '\n' : '; ');
}

/** It runs what the agent wrote, so it is isolated as the agent's run was. */
async function commandFor([program = '', ...args]: string[], occasion: Occasion): Promise<Command> {
  const { places, job, run } = occasion;
  const env = {
    ...(run.config.isolation ? isolatedEnv(places, run.agent) : inheritedEnv(process.env)),
    REEVE_JOB_ID: job.id,
    REEVE_ISSUE: job.issue ?? '',
    REEVE_WORKSPACE: workspaceOf(places, job),
  };
  const cwd = job.project === null ? places.repoDir : cloneFolder(places, job.id);
  const bare = { command: program, args, cwd, env, graceSec: 0 };
  if (!run.config.isolation) return bare;
  const { isolate } = await import('./isolation/index.ts');
  return isolate({ ...bare, command: findCommand(program, { cwd, path: env.PATH }) }, occasion);
}

/** The end of a stream. */
class Tail {
  readonly #redactor: Redactor;
  readonly #decoder = new StringDecoder();
  #text = '';

  constructor(folder: string) {
    this.#redactor = new Redactor(folder);
  }

  follow(stream: Readable): void {
    stream.on('data', (chunk: Buffer) => {
      this.#text = (this.#text + this.#decoder.write(this.#redactor.push(chunk))).slice(-KEPT_LENGTH);
    });
  }

  end(maxLength: number, keepsLines: boolean): string {
    const text = hideSecrets(stripVTControlCharacters(this.#text + this.#decoder.end(this.#redactor.end())));
    const shown = [...(keepsLines ? printable(text).trim() : oneLine(text))];
    return (shown.length > maxLength ? ['…', ...shown.slice(1 - maxLength)] : shown).join('');
  }
}
