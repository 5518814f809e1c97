import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { driveCall } from '../../reconciler/ledger/drive.ts';
import { ReeveError } from '../../specs/errors.ts';
import { toolSpec } from '../../specs/kinds/tool.ts';
import { openLedger } from '../../src/index.ts';
import { served } from '../api/served.ts';
import { tempFolder } from '../runner/launches.ts';
import { agent } from '../support/resources.ts';
import { serve, workbench } from '../tools/workbench.ts';
import { stated } from './stated.ts';

it('follows only so many redirects', async () => {
  const [limit] = stated('Redirects');
  const { call } = workbench();
  const { url } = await serve((request, response) => {
    const left = Number(request.url.slice(1));
    response.writeHead(left > 0 ? 307 : 200, { location: `/${left - 1}` }).end();
  });
  expect((await call({ http: { url: `${url}/${limit}` } })).effect).toBe('done');
  expect((await call({ http: { url: `${url}/${limit + 1}` } })).effect).toBe('none');
});

it('gives up on a catalogue with no end', async () => {
  const [limit] = stated("An MCP server's catalogue");
  const server = `let pages = 0;
    require('readline').createInterface(process.stdin).on('line', (line) => {
      const { id, method, params } = JSON.parse(line);
      const result = method === 'initialize'
        ? { protocolVersion: params.protocolVersion, capabilities: { tools: {} }, serverInfo: { name: 'a', version: '1' } }
        : { tools: [], nextCursor: method === 'tools/list' && ++pages > ${limit} ? undefined : 'more' };
      if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
    })`;
  const spec = toolSpec.parse({ mcp: { command: [process.execPath, '-e', server] } });
  await expect(workbench().toolbox.catalogue('tool', spec)).rejects.toThrow(`more than ${limit} pages`);
});

it('holds a receipt for a store that is down, but not for ever', async () => {
  const [retries, pauseMs] = stated('Storing a receipt while the store is down');
  const down = new ReeveError('unavailable', 'the store is down');
  const turn = vi
    .fn()
    .mockResolvedValueOnce({ do: 'send', call: { attempt: 1 } })
    .mockRejectedValue(down);
  const [sleep, send] = [vi.fn(), vi.fn().mockResolvedValue({ effect: 'done' })];
  await expect(driveCall({ turn, sleep, crashPoint() {} }, { send }, true)).rejects.toBe(down);
  expect(sleep.mock.calls).toEqual(Array(retries).fill([pauseMs]));
  expect(send).toHaveBeenCalledOnce();
});

it('stores the result of an effect or a step up to its limit', async () => {
  const [[effect], [step]] = [stated("An effect's result"), stated("A library step's result")];
  const ledger = openLedger({ state: tempFolder() });
  onTestFinished(() => ledger.close());
  const job = ledger.job('one');
  const json = (size) => () => 'x'.repeat(size - 2);
  expect(await job.effect('fits', {}, json(effect))).toHaveLength(effect - 2);
  await expect(job.effect('over', {}, json(effect + 1))).rejects.toMatchObject({ status: 'succeeded' });
  expect(await job.step('fits', json(step))).toHaveLength(step - 2);
  await expect(job.step('over', json(step + 1))).rejects.toThrow('cannot be stored');
});

it('closes a connection past the last that it has room for', async () => {
  const [limit] = stated('Connections to the API');
  const { port } = new URL((await served(agent('dev', 'true'))).url);
  const sockets = [];
  onTestFinished(() => sockets.map((socket) => socket.destroy()));
  while (sockets.length <= limit) {
    sockets.push(connect(Number(port), '127.0.0.1').resume());
    await once(sockets.at(-1), 'connect');
  }
  await once(sockets.at(-1), 'close');
  expect(sockets.filter(({ closed }) => closed)).toHaveLength(1);
});
