import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { agent, issue, resource } from '../support/resources.ts';
import { until } from '../support/until.ts';
import { bearer, open, served, TOKEN } from './served.ts';

const SPECS = agent('builder', 'true') + issue('work', { assigneeAgent: 'builder' });

/** Writes as another process does: this one's listeners hear nothing. */
const appendEvents = (api, count, message) =>
  api.store.write((tx) =>
    tx.run(
      `WITH RECURSIVE copy (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copy WHERE n < ${count})
       INSERT INTO events (at, type, message) SELECT 0, 'issue.comment', ? FROM copy`,
      [message],
    ),
  );

it('misses no event, whoever wrote it and wherever the client was cut off', async () => {
  const api = await served(SPECS);
  const first = await api.follow('events/stream');
  const start = Number(await until(() => first.lastId));
  first.close();

  await appendEvents(api, 450, 'line\n\nevent: forged\ndata: {}');
  const second = await api.follow('events/stream?after=0', { 'last-event-id': first.lastId });
  await until(() => second.events.length === 450);
  await appendEvents(api, 1, 'later');
  await until(() => second.events.length === 451);

  const logged = (await api.get('events?limit=1000')).body.filter(({ seq }) => seq > start);
  expect(second.events).toEqual(logged.map((data) => ({ id: String(data.seq), event: undefined, data })));
});

it('reads no further than a slow client takes, and lets go of one that has vanished', async () => {
  const api = await served(SPECS);
  const { store } = api;
  await appendEvents(api, 20_000, 'x'.repeat(2000));
  let [listeners, reads] = [0, 0];
  const [onEvent, read] = [store.onEvent.bind(store), store.read.bind(store)];
  store.onEvent = (listener) => {
    listeners++;
    const stop = onEvent(listener);
    return () => listeners-- && stop();
  };
  store.read = (body) => ++reads && read(body);

  const stalled = await open(api.url, '/api/v1/events/stream?after=0', { headers: bearer(TOKEN) });
  // Another client gets the whole log meanwhile, so the server had the time to send it to both.
  const keen = await api.follow('events/stream?after=0');
  await until(() => keen.events.length > 20_000);
  const batchesInLog = 100;
  expect(reads - batchesInLog).toBeLessThan(batchesInLog / 2);
  expect(listeners).toBe(2);

  stalled.on('error', () => {}).destroy();
  keen.close();
  await open(api.url, '/api/v1/events/stream', { method: 'HEAD', headers: bearer(TOKEN) });
  await until(() => listeners === 0);
  expect(api.warnings).toEqual([]);
});

it("streams a process's redacted output live, resumes in the middle, and ends with the run", async () => {
  const api = await served(SPECS);
  const run = await api.run();
  await rememberSecrets(run.folder, ['hunter2-hunter2']);
  const print = (stream, text) => appendFileSync(join(run.folder, `${stream}.log`), text);
  const textOf = (events, stream) =>
    events.map(({ data }) => (data.stream === stream ? data.text : '')).join('');

  const first = await api.follow(`runs/${run.id}/transcript`);
  print('stdout', `é ${'one '.repeat(20)}\n`);
  await until(() => textOf(first.events, 'stdout').startsWith('é one'));
  first.close();
  print('stdout', 'two hunter2-hunter2\n');
  print('stderr', 'careful\n');
  const second = await api.follow(`runs/${run.id}/transcript`, { 'last-event-id': first.lastId });
  await run.ends();
  await until(() => second.events.at(-1).event === 'end');

  const events = [...first.events, ...second.events];
  expect(textOf(events, 'stdout')).toMatch(/^é (one ){20}\ntwo \S+\n$/);
  expect(textOf(events, 'stdout')).not.toContain('hunter2');
  expect(textOf(events, 'stderr')).toBe('careful\n');
  expect(events.at(-1).data.status).toBe('succeeded');
});

it("gives a model's output as entries, and resumes after one", async () => {
  const model = resource('Agent', 'builder', { adapter: { type: 'claude_local' } });
  const api = await served(model + issue('work', { assigneeAgent: 'builder' }));
  const run = await api.run();
  await rememberSecrets(run.folder, []);
  for (const text of ['one', 'two']) {
    const event = { type: 'assistant', message: { content: [{ type: 'text', text }] } };
    appendFileSync(join(run.folder, 'stdout.log'), `${JSON.stringify(event)}\n`);
  }
  const stream = await api.follow(`runs/${run.id}/transcript`, { 'last-event-id': '1-0' });
  await until(() => stream.events.length > 0);
  expect(stream.events).toEqual([{ id: '2-0', event: undefined, data: { type: 'text', text: 'two' } }]);
});
