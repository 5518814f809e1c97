import assert from 'node:assert/strict';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { createServer } from 'node:http';
import { type AddressInfo, Socket } from 'node:net';
import { join } from 'node:path';
import { pidsIn, procFile } from '../support/processes.ts';
import { agent } from '../support/resources.ts';
import { until } from '../support/until.ts';
import { serving } from './daemon.ts';
import { type Bench, type Gauge, median, timeMs } from './harness.ts';
import { writeSpecs } from './trivial-work.ts';

const ROUNDS = 41;
const DOWNLOAD_MIB = 256;

/** Each kind of agent has two: one that only says that it has started, and one that stays. */
export default async function isolation(outer: Bench): Promise<Gauge[]> {
  const [bench, shared] = [outer.inside('fleet'), outer.inside('shared')];
  shared.exec('mkfifo', 'started');
  const fifo = join(shared.dir, 'started');
  const pipe = new Socket({ fd: openSync(fifo, 'r+'), writable: false });
  const server = createServer((_, response) => response.end(Buffer.alloc(DOWNLOAD_MIB * 2 ** 20)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const entry = `127.0.0.1:${(server.address() as AddressInfo).port}`;

  const write = [shared.dir];
  const kinds = {
    bare: undefined,
    closed: { write },
    listed: { write, network: ['api.example.com', entry] },
  };
  const download = `curl -sS --noproxy '' --proxytunnel http://${entry} | wc -c`;
  writeSpecs(bench, [
    ...Object.entries(kinds).flatMap(([name, isolation]) => [
      agent(name, `echo >${fifo}`, { isolation }),
      agent(`${name}-stays`, `echo >${fifo}; exec sleep 600`, { isolation }),
    ]),
    agent('downloads', `echo $(${download}) >${fifo}; exec sleep 600`, { isolation: kinds.listed }),
  ]);
  const daemon = await serving(bench, 'reconcile');
  const comeToRest = () => until(async () => (await daemon.get('runs?status=running')).length === 0);

  async function start(name: string) {
    const started = once(pipe, 'data');
    await daemon.perform('wake', { agent: name });
    return String(await started);
  }

  async function liveMiB(name: string, says = '\n') {
    assert.equal(await start(name), says);
    const total = pidsIn(bench.dir)
      .filter((pid) => pid !== daemon.pid)
      .reduce((sum, pid) => sum + privateMiB(pid), 0);
    const [{ id }] = await daemon.get('runs?status=running');
    await daemon.perform('cancel', { run: id });
    await comeToRest();
    return total;
  }

  try {
    await until(async () => (await daemon.get('agents')).length > 0);
    const times = { bare: [] as number[], closed: [] as number[], listed: [] as number[] };
    for (let round = 0; round < ROUNDS; round++) {
      for (const [label, all] of Object.entries(times))
        all.push(await timeMs({ label, prepare: comeToRest, run: () => start(label) }));
    }
    await comeToRest();
    assert.equal((await daemon.get('runs?status=succeeded&limit=1000')).length, 3 * ROUNDS);
    const bareMs = median(times.bare);
    const bareMiB = await liveMiB('bare-stays');
    const moreMs = (all: number[], max: number) => ({ value: median(all) - bareMs, unit: 'ms', max });
    const moreMiB = (total: number) => ({ value: total - bareMiB, unit: 'MiB', max: 25 });
    return [
      {
        label: `from a wake to the command's start without isolation, the median of ${ROUNDS}`,
        value: bareMs,
        unit: 'ms',
      },
      { label: 'more when isolated, with no network', ...moreMs(times.closed, 30) },
      { label: 'more when isolated, with a network', ...moreMs(times.listed, 150) },
      { label: 'of private memory in a live run without isolation', value: bareMiB, unit: 'MiB' },
      { label: 'more when isolated, with no network', ...moreMiB(await liveMiB('closed-stays')) },
      { label: 'more when isolated, with a network', ...moreMiB(await liveMiB('listed-stays')) },
      {
        label: `more just after a download of ${DOWNLOAD_MIB} MiB`,
        ...moreMiB(await liveMiB('downloads', `${DOWNLOAD_MIB * 2 ** 20}\n`)),
      },
    ];
  } finally {
    pipe.destroy();
    server.close();
    await daemon.close();
  }
}

function privateMiB(pid: number): number {
  const sizes = procFile(pid, 'smaps_rollup').matchAll(/^Private_\w+: +(\d+) kB/gm);
  return Array.from(sizes).reduce((sum, [, kiB]) => sum + Number(kiB), 0) / 1024;
}
