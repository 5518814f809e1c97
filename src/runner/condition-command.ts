import type { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import { oneLine } from '../../specs/printable.ts';
import { hideSecrets } from '../../specs/secrets.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { inheritedEnv } from '../system/environment.ts';
import { Redactor } from '../system/logs/redaction.ts';
import { type Places, runFolder, workspaceOf } from '../system/places.ts';

const COMMAND_TIMEOUT_MS = 30_000;
const MAX_OUTPUT_LENGTH = 1000;

/** More is kept than is shown, so that a credential which the cut would halve is still recognised. */
const KEPT_LENGTH = 16 * MAX_OUTPUT_LENGTH;

/** A process that the command leaves behind may hold its pipes open for ever. */
const DRAIN_MS = 200;

/** Runs a stop condition's command. A failure comes with the end of its output, less the run's secrets. */
export async function whyCommandFails(
  [program = '', ...args]: string[],
  places: Places,
  job: Job,
  runId: string,
): Promise<string | null> {
  const { execa } = await import('execa');
  const env = {
    ...inheritedEnv(process.env),
    REEVE_JOB_ID: job.id,
    REEVE_ISSUE: job.issue ?? '',
    REEVE_WORKSPACE: workspaceOf(places, job),
  };
  const folder = runFolder(places, runId);
  const [stdout, stderr] = [new Tail(folder), new Tail(folder)];
  const command = execa(program, args, {
    ...{ cwd: places.repoDir, env, extendEnv: false, stdin: 'ignore', buffer: false, reject: false },
    timeout: COMMAND_TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  stdout.follow(command.stdout);
  stderr.follow(command.stderr);
  command.once('exit', () => {
    for (const pipe of [command.stdout, command.stderr]) setTimeout(() => pipe.destroy(), DRAIN_MS).unref();
  });

  const { failed, shortMessage = 'its command failed' } = await command;
  if (!failed) return null;
  const ends = Object.entries({ stdout: stdout.end(), stderr: stderr.end() });
  const printed = ends.flatMap(([stream, text]) => (text ? [`${stream}: ${text}`] : []));
  return [oneLine(shortMessage, 300), ...printed].join('; ');
}

/** The end of a stream, as one line. */
class Tail {
  readonly #redactor: Redactor;
  readonly #decoder = new StringDecoder();
  #text = '';

  constructor(runFolder: string) {
    this.#redactor = new Redactor(runFolder);
  }

  follow(stream: Readable): void {
    stream.on('data', (chunk: Buffer) => {
      this.#text = (this.#text + this.#decoder.write(this.#redactor.push(chunk))).slice(-KEPT_LENGTH);
    });
  }

  end(): string {
    const text = this.#text + this.#decoder.end(this.#redactor.end());
    const line = [...oneLine(hideSecrets(stripVTControlCharacters(text)))];
    return (line.length > MAX_OUTPUT_LENGTH ? ['…', ...line.slice(1 - MAX_OUTPUT_LENGTH)] : line).join('');
  }
}
