import { fstatSync } from 'node:fs';
import { codeOf } from '../../specs/errors.ts';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 };
export type Style = keyof typeof STYLES;

/** How long a command whose reader has gone may take to finish with its own exit code. */
const CLOSED_PIPE_GRACE_MS = 200;

/** Writes a line of the result to stdout, as given: pass users' text through `printable` first. */
export function print(line = ''): void {
  process.stdout.write(`${inert(line)}\n`);
}

/** The one way to tell GitHub Actions something. `command` must be escaped already. */
export function printWorkflowCommand(command: string): void {
  process.stdout.write(`${command}\n`);
}

/** GitHub Actions obeys a line that starts with `::`, and `##[` anywhere in one. */
function inert(text: string): string {
  if (process.env.GITHUB_ACTIONS !== 'true') return text;
  return text.replace(/^((?:[^\S\n]|\x85)*)::/gm, '$1\\::').replaceAll('##[', '##\\[');
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2).replaceAll('##[', '##\\u005b'));
}

/** What a JSON log holds besides the time and the message. A null field is left out. */
export interface LogFields {
  level?: 'info' | 'warn' | 'error';
  [name: string]: string | number | null | undefined;
}

const LEVELS: Record<string, LogFields['level']> = { error: 'error', warning: 'warn' };

let isJsonLog = false;

/** From now on, each note is one JSON object on one line. */
export function logAsJson(): void {
  isJsonLog = true;
}

export function logsAsJson(): boolean {
  return isJsonLog;
}

/** Writes a line of progress or advice to stderr, as given. Only a JSON log shows `fields`. */
export function note(line: string, fields: LogFields = {}): void {
  process.stderr.write(`${isJsonLog ? logEntry(line, fields) : inert(line)}\n`);
}

/** A line that begins with "error:" or "warning:" has that for its level. */
function logEntry(line: string, { level = 'info', ...fields }: LogFields): string {
  const [prefix = '', word = ''] = /^(error|warning|note): /.exec(line) ?? [];
  const entry = {
    time: new Date().toISOString(),
    level: LEVELS[word] ?? level,
    message: line.slice(prefix.length),
    ...fields,
  };
  return JSON.stringify(entry, (_, value) => value ?? undefined).replaceAll('##[', '##\\u005b');
}

function hasColour(stream: NodeJS.WriteStream = process.stdout): boolean {
  if (isJsonLog && stream === process.stderr) return false;
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

/** Styles `text` if `stream`, where it is bound, shows colour. */
export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return hasColour(stream) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** "1 file", "2 files". */
export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

/**
 * A reader that closes stdout, such as `head`, ends the command quietly; any other failure to deliver
 * a result goes to `onFailure`. Losing stderr loses only commentary, so work goes on.
 */
export function watchOutputErrors(onFailure: (error: unknown) => void): void {
  onceOpen('stderr', () => {});
  onceOpen('stdout', (error) => {
    if (codeOf(error) === 'EPIPE') setTimeout(() => process.exit(), CLOSED_PIPE_GRACE_MS);
    else onFailure(error);
  });
}

const openStreams = new Set<NodeJS.WriteStream>();

/** Node opens a standard stream when it is first named, which is a tenth of the cost of a silent pass. */
function onceOpen(name: 'stdout' | 'stderr', onError: (error: unknown) => void): void {
  const original = Object.getOwnPropertyDescriptor(process, name) as PropertyDescriptor;
  Object.defineProperty(process, name, {
    get() {
      Object.defineProperty(process, name, original);
      openStreams.add(process[name].on('error', onError));
      return process[name];
    },
  });
}

/** Opens no stream for a pipe or a file. */
export function isStderrTerminal(): boolean {
  return fstatSync(2).isCharacterDevice() && process.stderr.isTTY === true;
}

/** Resolves once all that was written has left the process. `process.exit` alone cuts a pipe short. */
export async function flush(): Promise<void> {
  const waiting = [...openStreams].filter((stream) => stream.writableLength > 0);
  await Promise.all(waiting.map((stream) => new Promise((done) => stream.write('', done))));
  // A failed write is reported on a later tick.
  await new Promise((done) => setImmediate(done));
}
