import { findCommand, systemTool } from '../process/find-command.ts';
import { layOut, refusal } from './mounts.ts';
import { type Network, withNetwork } from './network/index.ts';
import { insideScript, OUTSIDE } from './scripts.ts';
import { isShown, type View } from './view.ts';

/** These make a program load code, perhaps from a place that the command can write. */
const LOADS_CODE = /^(LD_\w+|BASH_ENV|GCONV_PATH|LOCPATH|NODE_OPTIONS|NODE_PATH|OPENSSL_\w+)$/;

const NAMESPACES = ['user', 'pid', 'net', 'ipc', 'uts', 'cgroup-try'];

export interface Command {
  /** An absolute path. */
  command: string;
  args: readonly string[];
  cwd: string;
  env: Record<string, string>;
  /** For what it leaves running when it ends. */
  graceSec: number;
}

/**
 * The command that runs `inner` with only `view` of the files, only the hosts of `network`, and no other process in sight.
 * It has the same streams and exit status, passes SIGTERM on, and takes all inside with it when it is killed.
 * Whatever `inner` leaves running gets SIGTERM when it ends, and is waited for until the grace is over.
 */
export function sandboxed(inner: Command, view: View, network?: Network): Command & { mounted: View } {
  const bwrap = findBubblewrap();
  const tools = { sleep: systemTool('sleep'), stat: systemTool('stat') };
  const env = systemTool('env');
  const programs = [...view.programs, env, ...Object.values(tools)];
  const layout = layOut({ ...view, programs, readOnly: [...view.readOnly, bwrap] });
  if (!isShown(layout.accessTo(inner.cwd)))
    throw refusal(
      `the working folder ${inner.cwd} is among what an agent may never see; correct cwd, or move the state folder`,
    );
  if (!isShown(layout.accessTo(inner.command)))
    throw refusal(
      `command ${inner.command} leads out of what the agent sees; list its folder under isolation.read`,
    );

  const script = insideScript(inner.graceSec, layout.expected, tools);
  function confine(inside: Command): Command {
    const variables = Object.entries(inside.env);
    const loading = variables.filter(([name]) => LOADS_CODE.test(name));
    return {
      ...inside,
      command: bwrap,
      args: [
        ...NAMESPACES.map((name) => `--unshare-${name}`),
        ...['--cap-drop', 'ALL', '--new-session', '--die-with-parent'],
        ...layout.args,
        ...loading.flatMap((variable) => ['--setenv', ...variable]),
        ...['--chdir', inside.cwd, '--', env, '--default-signal'],
        ...['/bin/sh', '-c', script, 'reeve', inside.command, ...inside.args],
      ],
      env: Object.fromEntries(variables.filter(([name]) => !LOADS_CODE.test(name))),
    };
  }
  if (network?.entries.length) return { ...withNetwork(inner, network, confine), mounted: layout.view };
  const closed = confine(inner);
  const args = ['-c', OUTSIDE, 'reeve', closed.command, ...closed.args];
  return { ...closed, command: '/bin/sh', args, mounted: layout.view };
}

/** By the reconciler's PATH, never by the command's. */
export function findBubblewrap(): string {
  if (process.platform !== 'linux')
    throw refusal('isolation needs Linux; run Reeve in a Linux machine or VM, or set isolation: false');
  try {
    return findCommand('bwrap', { cwd: '/', path: process.env.PATH ?? '/usr/bin:/bin' });
  } catch {
    throw refusal(
      'bwrap is not on PATH; install bubblewrap (apt-get install bubblewrap), or set isolation: false',
    );
  }
}
