import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const EXAMPLE = fileURLToPath(new URL('..', import.meta.url));
const SERVER_AT = { 4680: 'web', 4681: 'upload', 4682: 'mail' };

/** Starts the job, and resumes it. */
export const RUN = ['run', 'report', '--agent', 'writer', '--id', 'tides'];

/** Copies the example into `dir`, with the ports in its specs changed to the ones that the servers got. */
export function stage(dir, ports) {
  cpSync(join(EXAMPLE, 'scripts'), join(dir, 'scripts'), { recursive: true });
  symlinkSync(join(EXAMPLE, '../../node_modules'), join(dir, 'node_modules'));
  mkdirSync(join(dir, 'specs'));
  for (const name of readdirSync(join(EXAMPLE, 'specs'))) {
    const text = readFileSync(join(EXAMPLE, 'specs', name), 'utf8');
    const withPorts = text.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => ports[SERVER_AT[port]] ?? port);
    writeFileSync(join(dir, 'specs', name), withPorts);
  }
}
