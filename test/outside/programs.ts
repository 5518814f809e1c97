import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type Sandbox, until } from '../support/index.ts';

const CACHE = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');

/** Where `.ci/install-programs` puts them. */
export const PROGRAMS = process.env.REEVE_TEST_PROGRAMS || join(CACHE, 'reeve-test-programs');
const BIN = join(PROGRAMS, 'bin');

/** The path of a real program. Without it the test fails. */
export function program(name: string, installer = '.ci/install-programs') {
  const path = join(BIN, name);
  if (!existsSync(path)) throw new Error(`${name} is not in ${BIN}. Run ${installer}.`);
  return path;
}

/** Starts a server that goes with the sandbox, and waits until it listens on `port`. */
export async function serve(box: Sandbox, name: string, args: string[], port: number) {
  const server = box.spawn(program(name), args);
  const listens = () =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1', () => resolve(socket.destroy()));
      socket.on('error', () => resolve(false));
    });
  const ended = server.exited.then(({ stderr }) => Promise.reject(new Error(`${name} ended: ${stderr}`)));
  await Promise.race([until(listens), ended]);
  return server;
}
