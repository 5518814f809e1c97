/**
 * Gives a sandbox that has no network a way to the listed hosts.
 *
 * A socket stays in the network where it was made, whoever holds it. So a first step inside opens the listening
 * sockets, hands them to the proxy outside, and ends. Nothing is left in the sandbox to relay bytes, and no port
 * or path outside leads to the proxy.
 */
import { exemptionsIn, proxyIn } from '../../http/proxy-setting.ts';
import { nodeProgram, proxySource } from '../../installation.ts';
import { UNSTARTED } from '../scripts.ts';
import { AllowList } from './allow-list.ts';
import type { Upstream } from './dialer.ts';
import { CHANNEL_FD, INSIDE_PREFIX, PLAN_VARIABLE, type Plan } from './plan.ts';

/** Above the ports that Linux hands out, and far from those that programs choose. */
const PROXY_PORT = 61_080;
const SOURCE_VARIABLE = 'REEVE_NETWORK_PROGRAM';

const PROXY_VARIABLES = ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY', 'http_proxy', 'ALL_PROXY', 'all_proxy'];
/** The sandbox's own servers are there, beside the listed ports. */
const DIRECT = 'localhost,127.0.0.1,::1,0.0.0.0';

/** A door that cannot be opened, such as a port below 1024 or ::1 with no IPv6, is left to the proxy. */
const OPEN_DOORS = `const doors = JSON.parse(process.argv[1]);
process.on('disconnect', () => process.exit());
doors.reduce((before, door, index) => before.then(() => new Promise((next) => {
  const server = require('node:net').createServer();
  server.on('error', (error) => {
    if (index > 0) return process.send('shut', next);
    console.error('cannot isolate: the proxy has no port: ' + error.message);
    process.exit(1);
  });
  server.listen(door, () => process.send('open', server, next));
})), Promise.resolve());`;

/** Its arguments are Node, the script above, the doors, and then the command. */
const FIRST_STEP = `/usr/bin/env -i NODE_CHANNEL_FD=${CHANNEL_FD} "$1" -e "$2" "$3" </dev/null || exit ${UNSTARTED}
shift 3
unset NODE_CHANNEL_FD NODE_CHANNEL_SERIALIZATION_MODE
exec "$@" ${CHANNEL_FD}>&-`;

export type Network = Pick<Plan, 'entries' | 'recordIn'>;

interface Startable {
  command: string;
  args: readonly string[];
  env: Record<string, string>;
}

/**
 * `confine` gives the bubblewrap that runs a command, in a sandbox which must show Node. The proxy's source
 * travels in a variable, so there is no file for an agent to change or for an upgrade to remove.
 */
export function withNetwork<Command extends Startable>(
  inner: Command,
  { entries, recordIn }: Network,
  confine: (inside: Command) => Command,
): Command {
  const { command, args, env } = inner;
  const node = nodeProgram();
  const listed = new AllowList(entries).loopback();
  let port = PROXY_PORT;
  while (listed.some((door) => door.port === port)) port++;
  const doors = [{ host: '127.0.0.1', port }, ...listed];
  const plan: Plan = {
    entries,
    doors,
    recordIn,
    upstream: upstreamOf(env),
    caFile: process.env.NODE_EXTRA_CA_CERTS,
  };

  const sandbox = confine({
    ...inner,
    command: '/bin/sh',
    args: ['-c', FIRST_STEP, 'reeve', node, OPEN_DOORS, JSON.stringify(doors), command, ...args],
    env: { ...env, ...proxyVariables(`http://127.0.0.1:${port}`) },
  });
  const waiting = Object.entries(sandbox.env).map(([name, value]) => [INSIDE_PREFIX + name, value]);
  return {
    ...sandbox,
    command: node,
    args: ['-e', `eval(process.env.${SOURCE_VARIABLE})`, '--', sandbox.command, ...sandbox.args],
    env: {
      ...Object.fromEntries(waiting),
      [PLAN_VARIABLE]: JSON.stringify(plan),
      [SOURCE_VARIABLE]: proxySource(),
    },
  };
}

/** The proxy that the command would have used without isolation, or else Reeve's own. */
function upstreamOf(env: Record<string, string>): Upstream | undefined {
  const own = PROXY_VARIABLES.find((name) => env[name]?.trim());
  const source = own ? env : process.env;
  const url = proxyIn(source, own ?? 'REEVE_PROXY', 'refused');
  return url ? { url: url.href, exempt: exemptionsIn(source) } : undefined;
}

function proxyVariables(url: string): Record<string, string> {
  const names = [...PROXY_VARIABLES, 'YARN_HTTP_PROXY', 'YARN_HTTPS_PROXY'];
  return {
    ...Object.fromEntries(names.map((name) => [name, url])),
    NO_PROXY: DIRECT,
    no_proxy: DIRECT,
    NODE_USE_ENV_PROXY: '1',
  };
}
