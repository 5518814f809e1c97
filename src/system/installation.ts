/** The Reeve and the Node that this process was started from, which an upgrade may replace at any moment. */
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Superseded } from '../../specs/errors.ts';
import { findCommand } from './process/find-command.ts';

/** Given by the loader, so it is undefined where the sources run unbuilt. */
declare const REEVE_READ_PACKED: ((name: string) => Uint8Array<ArrayBuffer> | undefined) | undefined;

/** An install may take this long to put the package back. A run's `reeve` waits longer, for the successor. */
const MAX_ABSENCE_MS = 60_000;

/** For each entry script that has been seen: since when it is missing, or null while it is there. */
const absences = new Map<string, number | null>();

let script: string | undefined;

export function entryScript(): string {
  script ??= fileURLToPath(new URL('reeve.js', import.meta.url));
  return script;
}

/** From this process's own build. */
function packedFile(name: string): Uint8Array<ArrayBuffer> | undefined {
  return typeof REEVE_READ_PACKED === 'function' ? REEVE_READ_PACKED(name) : undefined;
}

export function consoleFile(name: string): Uint8Array<ArrayBuffer> | undefined {
  return packedFile(`console/${name}`);
}

/** The program that is an isolated run's proxy. */
export function proxySource(): string {
  const source = packedFile('programs/proxy.js');
  if (!source) throw new Error("an isolated run's network needs the built package");
  return Buffer.from(source).toString();
}

/** This Node, or its successor on PATH. Throws if there is neither. */
export function nodeProgram(): string {
  return existsSync(process.execPath)
    ? process.execPath
    : findCommand('node', { cwd: '/', path: process.env.PATH ?? '' });
}

/** Throws `Superseded` once the runs of this process could not have a `reeve` that works. */
export function leaveIfUninstalled(entry = entryScript(), now = performance.now()): void {
  if (!hasNode()) throw removed(`${process.execPath} has been removed, and there is no node on PATH`);
  if (existsSync(entry)) absences.set(entry, null);
  else if (absences.get(entry) === null) absences.set(entry, now);
  if (now - (absences.get(entry) ?? now) > MAX_ABSENCE_MS) throw removed(`${entry} has been removed`);
}

function hasNode(): boolean {
  try {
    return Boolean(nodeProgram());
  } catch {
    return false;
  }
}

function removed(what: string): Superseded {
  return new Superseded(
    `${what}, so runs could not report. Start Reeve again from its new place, and it adopts any live runs.`,
  );
}
