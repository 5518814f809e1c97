import { accessSync, closeSync, constants, openSync, readSync, type Stats, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { resolvePath } from '../paths.ts';

export interface Search {
  cwd: string;
  /** The PATH that the command will run with. */
  path: string;
}

/** The absolute path of a command that can be started. Otherwise refuses, with the cause and the remedy. */
export function findCommand(command: string, search: Search): string {
  if (!statOf(search.cwd)?.isDirectory()) {
    throw refusal(
      `the working folder ${search.cwd} is missing or is not a folder; create it, or correct cwd`,
    );
  }
  if (!mayExecute(search.cwd)) {
    throw refusal(`the working folder ${search.cwd} cannot be entered; correct its permissions, or cwd`);
  }
  const places = placesOf(command, search);
  const file = places.find(isProgram);
  if (file === undefined) throw refusal(whyNotFound(command, places, search));
  checkInterpreter(file, search);
  return file;
}

/** The same, without asking why not. */
export function findProgram(command: string, search: Search): string | undefined {
  return placesOf(command, search).find(isProgram);
}

/** The programs that a script's `#!` line starts. */
export function interpretersOf(file: string, search: Search): string[] {
  const [interpreter, ...words] = /^#!([^\n]*)/.exec(startOf(file))?.[1]?.trim().split(/\s+/) ?? [];
  if (!interpreter) return [];
  const lookedUp =
    basename(interpreter) === 'env' ? words.find((word) => /^\w[\w.+-]*$/.test(word)) : undefined;
  return [resolve(search.cwd, interpreter), (lookedUp && findProgram(lookedUp, search)) ?? []].flat();
}

function placesOf(command: string, { cwd, path }: Search): string[] {
  if (command.includes('/')) return [resolvePath(cwd, command)];
  return path
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => resolve(cwd, folder, command));
}

function whyNotFound(command: string, places: string[], { cwd, path }: Search): string {
  const plainFile = places.find((place) => statOf(place)?.isFile());
  if (plainFile) return `${plainFile} is not executable; run chmod +x on it`;
  const name = JSON.stringify(command);
  const local = statOf(resolvePath(cwd, command));
  const remedy = /\s/.test(command) ? 'name only the program, and list its arguments apart' : undefined;
  if (command.includes('/')) {
    if (local?.isDirectory()) return `command ${name} is a folder; name a program`;
    return `command ${name} was not found at ${resolvePath(cwd, command)}; ${remedy ?? 'correct the path, or cwd'}`;
  }
  const otherwise = local?.isFile()
    ? `write ./${command} for the file in ${cwd}`
    : 'install it, or give its full path';
  return `command ${name} was not found on PATH (${path}); ${remedy ?? otherwise}`;
}

/** The system reports a bad `#!` line as if the script itself were missing. */
function checkInterpreter(file: string, search: Search): void {
  const line = /^#!([^\n]*)/.exec(startOf(file))?.[1];
  if (line === undefined) return;
  if (line.endsWith('\r')) {
    throw refusal(`${file} has Windows (CRLF) line ends, which break its #! line; save it with LF line ends`);
  }
  const [interpreter, argument = ''] = line.trim().split(/\s+/);
  if (!interpreter) return;
  if (!isProgram(resolve(search.cwd, interpreter))) {
    throw refusal(
      `${file} needs the interpreter ${interpreter}, which is missing; install it, or correct the #! line`,
    );
  }
  const lookedUp = basename(interpreter) === 'env' && /^\w[\w.+-]*$/.test(argument);
  if (lookedUp && !placesOf(argument, search).some(isProgram)) {
    throw refusal(
      `${file} needs the interpreter ${argument}, which is not on PATH (${search.path}); install it, or extend PATH`,
    );
  }
}

/** Empty for a program that may be run but not read. */
function startOf(file: string): string {
  let fd: number | undefined;
  try {
    fd = openSync(file, 'r');
    const start = Buffer.alloc(512);
    return start.toString('utf8', 0, readSync(fd, start));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function isProgram(file: string): boolean {
  return statOf(file)?.isFile() === true && mayExecute(file);
}

function mayExecute(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function refusal(message: string): ReeveError {
  return new ReeveError('refused', message);
}

/** One of the system's own programs, which a namesake on the PATH does not replace. */
export function systemTool(name: string): string {
  return findCommand(name, { cwd: '/', path: `/usr/bin:/bin:${process.env.PATH ?? ''}` });
}
