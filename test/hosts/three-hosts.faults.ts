// Usage: REEVE_TEST_ISSUES=1000 npm run test:hosts
import { expect, it, onTestFailed, onTestFinished } from 'vitest';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { privatePostgres } from '../support/postgres.ts';
import { query } from '../support/postgres-server.ts';
import { isAlive, killProcessesIn } from '../support/processes.ts';
import { proxyTo } from './proxy.ts';
import { startReceiver } from './receiver.ts';

const ISSUES = Number(process.env.REEVE_TEST_ISSUES ?? 60);
const HOSTS = ['alpha', 'beta', 'gamma'];
const CAPACITY = 3;
const LEASE_SEC = 12;
const ROUNDS = 5;
const PATIENCE_MS = 180_000 + ISSUES * 1000;

/** An issue that is blocked on a call which Reeve will settle by itself is still on its way. */
const AT_REST = `issues WHERE status IN ('done', 'blocked')
  AND NOT EXISTS (SELECT 1 FROM runs WHERE status IN ('queued', 'running'))
  AND NOT EXISTS (SELECT 1 FROM calls WHERE status = 'running' OR (status = 'unknown' AND settler <> 'person'))`;

/** An issue's name ends in that of its Tool. */
const CALLS_ONE_TOOL = `exec reeve call "\${REEVE_ISSUE#*-}" --args "{\\"issue\\":\\"$REEVE_ISSUE\\"}"`;

function fleetFor(url: string) {
  const tool = (name, onUnknown) =>
    resource('Tool', name, {
      http: { url: `${url}/${name}`, headers: { 'x-host': { fromEnv: 'HOST_NAME' } } },
      sideEffect: 'external',
      onUnknown,
    });
  const maxConcurrentRuns = HOSTS.length * CAPACITY;
  return [
    resource('Fleet', 'fleet', { maxConcurrentRuns }),
    tool('plain', 'ask'),
    tool('keyed', 'retry'),
    agent('sender', CALLS_ONE_TOOL, { tools: ['plain', 'keyed'], maxConcurrentRuns }),
  ].join('');
}

it(`three hosts finish ${ISSUES} issues through a kill, a freeze, a partition and a database crash`, async () => {
  expect(ISSUES, 'each round needs enough work for every host').toBeGreaterThanOrEqual(60);
  const postgres = await privatePostgres();
  const [proxy, receiver] = [await proxyTo(postgres.url), await startReceiver()];
  onTestFinished(proxy.close);
  onTestFinished(receiver.close);
  const box = sandbox();
  box.commit({ 'specs/fleet.yaml': fleetFor(receiver.url) });

  const stateOf = (host) => box.path(`../state-${host}`);
  const start = (host) =>
    box.start(
      [
        ...['reconcile', '--db', host === 'gamma' ? proxy.url : postgres.url, '--state', stateOf(host)],
        ...['--host', host, '--capacity', `${CAPACITY}`, '--lease-sec', `${LEASE_SEC}`],
      ],
      { env: { HOST_NAME: host } },
    );
  const hosts = Object.fromEntries(HOSTS.map((host) => [host, start(host)]));
  onTestFailed(() => {
    for (const host of HOSTS) console.log(host, (hosts[host].stdout() + hosts[host].stderr()).slice(-3000));
  });

  const rows = (statement) => query(postgres.url, statement);
  const count = async (from) => (await rows(`SELECT COUNT(*)::int AS n FROM ${from}`))[0].n;
  const eventually = (condition) => until(condition, PATIENCE_MS, 300);
  const everyLease = () =>
    eventually(async () => (await count('hosts WHERE lease_until > extract(epoch FROM now()) * 1000')) === 3);
  const lost = (host) => eventually(() => count(`runs WHERE host = '${host}' AND abandoned = 1`));

  let declared = 0;
  /** Declares a share of the issues, makes a fault while calls of `victims` are in flight, and sees them out. */
  async function round(victims, fault = () => {}, recover = () => {}) {
    await everyLease();
    const struck = receiver.strike(victims, CAPACITY, fault);
    const size = Math.min(Math.ceil(ISSUES / ROUNDS), ISSUES - declared);
    const names = Array.from({ length: size }, () => `n${++declared}-${declared % 2 ? 'keyed' : 'plain'}`);
    box.commit({
      [`specs/issues-${declared}.yaml`]: names
        .map((name) => issue(name, { assigneeAgent: 'sender' }))
        .join(''),
    });
    await eventually(struck);
    await recover();
    await eventually(async () => (await count(AT_REST)) === declared);
  }

  await round(
    ['alpha'],
    async () => {
      await hosts.alpha.kill();
      killProcessesIn(stateOf('alpha'));
    },
    async () => {
      await lost('alpha');
      hosts.alpha = start('alpha');
    },
  );
  await round(
    ['beta'],
    () => process.kill(hosts.beta.pid, 'SIGSTOP'),
    async () => {
      await lost('beta');
      process.kill(hosts.beta.pid, 'SIGCONT');
    },
  );
  await round(['gamma'], proxy.cut, async () => {
    await lost('gamma');
    const givenUp = await rows("SELECT handle FROM runs WHERE host = 'gamma' AND abandoned = 1");
    const pids = givenUp.map(({ handle }) => JSON.parse(handle).pid);
    expect(pids.every(Number.isInteger)).toBe(true);
    // It can hear nothing yet, so it stops its runs of its own accord.
    await until(() => !pids.some(isAlive));
    proxy.mend();
  });
  await round(HOSTS, postgres.stop, postgres.start);
  const before = receiver.effects.length;
  await round(HOSTS);

  const effectsOf = new Map();
  for (const { issue } of receiver.effects) effectsOf.set(issue, (effectsOf.get(issue) ?? 0) + 1);
  const issues = await rows('SELECT name, status, wait FROM issues');
  const [done, blocked] = ['done', 'blocked'].map((status) =>
    issues.filter((each) => each.status === status),
  );
  const explained = await rows("SELECT issue FROM comments WHERE body LIKE '%reeve %'");
  const duplicates = [...effectsOf].filter(([, times]) => times > 1);
  console.log({
    issues: issues.length,
    done: done.length,
    blocked: blocked.map(({ name, wait }) => `${name} waits on a ${JSON.parse(wait).on}`),
    effects: receiver.effects.length,
    duplicates: duplicates.length,
    resendsUnderTheSameKey: receiver.resends(),
    runs: await rows('SELECT host, status, COUNT(*)::int FROM runs GROUP BY 1, 2 ORDER BY 1, 2'),
    hostsLost: await count("events WHERE type = 'host.lost'"),
  });

  expect(duplicates).toEqual([]);
  expect(receiver.resends()).toBeGreaterThan(0);
  expect(done.length + blocked.length).toBe(ISSUES);
  expect(done.filter(({ name }) => !effectsOf.has(name))).toEqual([]);
  expect(blocked.filter(({ name }) => !explained.some(({ issue }) => issue === name))).toEqual([]);
  // Only work that was in hand at a fault may be left to a person: one host's at three, and all at the fourth.
  expect(blocked.length).toBeLessThanOrEqual((3 + HOSTS.length) * CAPACITY);
  expect(new Set(receiver.effects.slice(before).map(({ host }) => host))).toEqual(new Set(HOSTS));
  await until(async () => (await count('runs WHERE abandoned = 1')) === 0);
});
