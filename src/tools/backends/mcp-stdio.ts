import { once } from 'node:events';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { deserializeMessage, serializeMessage } from '@modelcontextprotocol/sdk/shared/stdio.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import { execa, type ResultPromise } from 'execa';
import { NeverSent } from '../../system/http/exchange.ts';
import { findCommand } from '../../system/process/find-command.ts';
import { hostTable, identify, type ProcessIdentity, stateOf } from '../../system/process/identity.ts';
import type { ProcessEntry } from '../../system/process/table.ts';
import { boundedMessages } from './mcp-messages.ts';

const GRACE_MS = 1000;
const POLL_MS = 20;
const MAX_STDERR_LENGTH = 16 * 1024;

/** Its output is read as it comes, and its end is told by `close`, not by a rejection. */
const OPTIONS = { extendEnv: false, detached: true, buffer: false, reject: false } as const;
type Child = ResultPromise<typeof OPTIONS>;

/**
 * An MCP server as a child process. The SDK's own transport would add to its environment, fail on a large
 * message, and end only the first process, which is often a launcher such as npx.
 */
export class ServerProcess implements Transport {
  onclose?: () => void;
  onerror?: (error: Error) => void;
  onmessage?: (message: JSONRPCMessage) => void;

  readonly #launch: () => Child;
  #child: Child | undefined;
  #identity: ProcessIdentity | null = null;
  /** Settles once both of its output pipes have been read to the end. */
  #reading: Promise<unknown> | undefined;
  #closing: Promise<void> | undefined;
  #isUrgent = false;
  #stderr = '';

  /** Refuses if there is no such program. */
  constructor(
    [program = '', ...args]: string[],
    cwd: string,
    env: Record<string, string> & { PATH: string },
  ) {
    const command = findCommand(program, { cwd, path: env.PATH });
    this.#launch = () => execa(command, args, { ...OPTIONS, cwd, env });
  }

  /** The end of what it printed on standard error. */
  get stderr(): string {
    return this.#stderr;
  }

  async start(): Promise<void> {
    const child = this.#launch();
    this.#identity = child.pid === undefined ? null : identify(child.pid);
    // execa's own message would quote the arguments.
    if (child.pid === undefined) throw (await child).cause;
    this.#child = child;
    child.once('exit', () => void this.close());
    child.stdin.on('error', () => void this.close());
    child.stderr.setEncoding('utf8').on('data', (text) => {
      this.#stderr = (this.#stderr + text).slice(-MAX_STDERR_LENGTH);
    });
    // An idle server must not keep a finished reconciler alive. A request's timer holds the event loop.
    child.unref();
    for (const pipe of child.stdio) if (pipe instanceof Socket) pipe.unref();
    const messages = this.#read(child).catch(() => {});
    this.#reading = Promise.allSettled([messages, once(child.stderr, 'close')]);
    void messages.then(() => this.close());
  }

  async send(message: JSONRPCMessage): Promise<void> {
    if (!this.#child || this.#closing) throw new NeverSent('the MCP server has ended');
    this.#child.stdin.write(serializeMessage(message));
  }

  /** Resolves, and tells the client, only once the server's processes are gone. */
  close(): Promise<void> {
    this.#closing ??= this.#end()
      .catch((error) => this.onerror?.(error))
      .then(() => this.onclose?.());
    return this.#closing;
  }

  /** As `close`, but the server gets no time to finish by itself. */
  stop(): Promise<void> {
    this.#isUrgent = true;
    return this.close();
  }

  async #read(child: Child): Promise<void> {
    for await (const line of boundedMessages(child.stdout, 'lines')) {
      try {
        this.onmessage?.(deserializeMessage(line));
      } catch {
        // Many servers log to standard output too.
      }
    }
  }

  /** In the specification's order: the end of its input, on which a server may save its work, and then signals. */
  async #end(): Promise<void> {
    const known = new Map<number, ProcessIdentity>();
    this.#remaining(known);
    this.#child?.stdin.end();
    const termAt = performance.now() + GRACE_MS;
    const isRunning = () => this.#identity !== null && stateOf(this.#identity) !== 'gone';
    while (!this.#isUrgent && isRunning() && performance.now() < termAt) await sleep(POLL_MS);

    const killAt = performance.now() + GRACE_MS;
    let left = this.#remaining(known);
    signal(left, 'SIGTERM');
    while (left.length > 0) {
      await sleep(POLL_MS);
      left = this.#remaining(known);
      if (performance.now() > killAt) signal(left, 'SIGKILL');
    }
    // An answer, or the reason for none, may still be in a pipe.
    const drained = new AbortController();
    await Promise.race([this.#reading, sleep(GRACE_MS, null, { signal: drained.signal })]);
    drained.abort();
    for (const pipe of this.#child?.stdio ?? []) pipe?.destroy();
  }

  /** The server's session and its descendants. `known` keeps those whose parents have since been ended. */
  #remaining(known: Map<number, ProcessIdentity>): number[] {
    if (!this.#identity) return [];
    const { boot, pid: leader, startTime } = this.#identity;
    const entries = hostTable.startedSince(startTime);
    const isReused = entries.some((entry) => entry.pid === leader && entry.startTime !== startTime);
    const members = new Set<ProcessEntry>(
      entries.filter(
        (entry) => (entry.sid === leader && !isReused) || known.get(entry.pid)?.startTime === entry.startTime,
      ),
    );
    for (const member of members) {
      known.set(member.pid, { boot, pid: member.pid, startTime: member.startTime });
      for (const entry of entries) if (entry.parent === member.pid) members.add(entry);
    }
    return [...known.values()].filter((identity) => stateOf(identity) !== 'gone').map(({ pid }) => pid);
  }
}

function signal(pids: number[], name: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has just ended.
    }
  }
}
