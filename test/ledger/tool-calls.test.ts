import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { perform } from '../../src/operations/perform.ts';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { noteView } from '../../src/system/run-sight.ts';
import { ToolService } from '../../src/tools/tool-service.ts';
import { resource } from '../support/resources.ts';
import { DONE, issueLedger, refusal } from './ledger-bench.ts';

const COMMAND = { command: ['true'] };
const HTTP = { http: { url: 'https://api.example/send' } };
const SERVER = { mcp: { command: ['true'] } };
const REMOTE_SERVER = { mcp: { url: 'https://api.example/mcp' } };
const NEEDS_TO = { type: 'object', required: ['to'] };

const CATALOGUE = [
  { name: 'send', description: 'Sends it', inputSchema: NEEDS_TO },
  { name: 'peek', annotations: { readOnlyHint: true } },
];

/** The real dispatcher, for these Tools. In place of their backends is a provider that notes what it is sent. */
async function toolLedger(specs, runSpec = {}, listed = Object.keys(specs)) {
  const declared = Object.entries(specs).map(([name, spec]) => resource('Tool', name, spec));
  const bench = await issueLedger(runSpec, declared.join(''), listed);
  const { store, places } = bench.backend;
  const tools = new ToolService(store, places, () => {});
  onTestFinished(() => tools.close());
  const provider = { sent: [], isDown: false };
  await tools.use(async ({ toolbox }) => {
    toolbox.catalogue = async (name) => {
      if (provider.isDown) throw new Error(`${name} is down`);
      return CATALOGUE;
    };
    toolbox.effectorFor = () => ({
      async send({ args }) {
        provider.sent.push(JSON.parse(args.text));
        return DONE;
      },
    });
  });
  const does = (name, input) => perform({ store, places, tools }, { runId: bench.first.id }, name, input);
  return { ...bench, provider, does, call: (tool, args, key) => does('call', { tool, args, key }) };
}

it('lists what the agent may call, each with its class', async () => {
  const specs = { mail: SERVER, pay: { ...COMMAND, sideEffect: 'local' }, secret: COMMAND };
  const { does } = await toolLedger(specs, {}, ['mail/peek', 'mail/send', 'pay']);
  expect(await does('tools', {})).toEqual({
    message: 'mail/send: Sends it\nmail/peek\npay',
    tools: [
      { name: 'mail/send', description: 'Sends it', inputSchema: NEEDS_TO, sideEffect: 'external' },
      { name: 'mail/peek', sideEffect: 'read_only' },
      { name: 'pay', sideEffect: 'local' },
    ],
    problems: [],
  });
});

it('lists only the listed tools of a server, and says of a listed one alone that it is down', async () => {
  const { does, provider } = await toolLedger({ mail: SERVER, chat: SERVER }, {}, ['mail/peek']);
  expect((await does('tools', {})).message).toBe('mail/peek');
  provider.isDown = true;
  expect(await does('tools', {})).toEqual({ message: 'mail is down', tools: [], problems: ['mail is down'] });
});

it("sends a call once under its Tool's policy, and again only for a new key", async () => {
  const spec = { ...COMMAND, onUnknown: 'retry', onError: 'failed', settleSec: 7, sideEffect: 'memory' };
  const { call, calls, provider, status } = await toolLedger({ send: spec });
  expect(await call('send', { to: 'ann' })).toMatchObject({ message: 'ok', replayed: false });
  expect(await call('send', { to: 'ann' })).toMatchObject({ message: 'ok', replayed: true });
  await call('send', { to: 'ann' }, 'reminder');
  expect(provider.sent).toEqual([{ to: 'ann' }, { to: 'ann' }]);
  expect((await calls())[0]).toMatchObject({
    sideEffect: 'memory',
    policy: { onUnknown: 'retry', onError: 'failed', approval: 'none', settleSec: 7 },
  });
  expect(await status('work')).toBe('in_progress');
});

it("counts a file in the job's workspace by its content", async () => {
  const bench = await toolLedger({ send: { ...COMMAND, idempotency: { scope: [{ file: 'path' }] } } });
  const workspace = join(bench.backend.places.stateDir, 'jobs', bench.first.jobId);
  mkdirSync(workspace, { recursive: true });
  for (const path of ['a.txt', 'b.txt']) {
    writeFileSync(join(workspace, path), 'same');
    await bench.call('send', { path });
  }
  expect(bench.provider.sent).toEqual([{ path: 'a.txt' }]);
});

it('still takes a read for one while its server is down', async () => {
  const { call, calls, provider } = await toolLedger({ mail: SERVER });
  await call('mail/peek', {});
  provider.isDown = true;
  expect((await call('mail/peek', {})).replayed).toBe(false);
  expect(await calls()).toMatchObject([{ sideEffect: 'read_only', attempt: 2 }]);
});

it.each([
  ['a Tool', { ...COMMAND, inputSchema: NEEDS_TO }, 'mail'],
  ['a server', SERVER, 'mail/send'],
])('turns away arguments that %s would, before they cost a call', async (_, mail, name) => {
  const { call, calls } = await toolLedger({ mail });
  expect(await refusal(call(name, {}))).toMatch(/^usage: .*to/);
  expect(await calls()).toEqual([]);
});

it.each([
  ["the Tool's own address", HTTP, 'mail', {}, HTTP.http.url],
  ["its server's address", REMOTE_SERVER, 'mail/peek', {}, REMOTE_SERVER.mcp.url],
  [
    'an address in the arguments',
    COMMAND,
    'mail',
    { hook: 'https://else.example/' },
    'https://else.example/',
  ],
])('holds %s to the allowed domains', async (_, mail, name, args, url) => {
  const { call, provider } = await toolLedger(
    { mail },
    { constraints: { allowedDomains: ['docs.example'] } },
  );
  expect(await refusal(call(name, args))).toBe(
    `refused: ${name} was not called: ${url} is outside the RunSpec's allowedDomains (docs.example).`,
  );
  expect(provider.sent).toEqual([]);
});

it('sends the largest exact number, and refuses a larger one by its path', async () => {
  const { call, provider } = await toolLedger(
    { send: COMMAND },
    { constraints: { allowedDomains: ['a.example'] } },
  );
  const exact = { id: Number.MAX_SAFE_INTEGER, text: '9'.repeat(20), none: null };
  await call('send', exact);
  expect(await refusal(call('send', { to: [{ id: -(2 ** 53) }] }))).toBe(
    'usage: the argument "to.0.id" is too large a number to keep exactly. Pass it as text.',
  );
  expect(provider.sent).toEqual([exact]);
});

it("refuses arguments that hold one of the run's secrets", async () => {
  const { call, calls, first } = await toolLedger({ send: COMMAND });
  rememberSecrets(first.folder, ['dummy-secret']);
  expect(await refusal(call('send', { token: 'dummy-secret' }))).toBe(
    "refused: the arguments hold one of the run's secrets, and would be stored. Give the Tool its secrets in its own env.",
  );
  expect(await calls()).toEqual([]);
});

it.each([
  ['a command', COMMAND, 'mail', 'is a path to something that this run may not see'],
  ['a local server', SERVER, 'mail/peek', 'is a path to something that this run may not see'],
  ['a request, which opens no file', HTTP, 'mail', 'it was not refused'],
])('keeps what an isolated run may not see out of the arguments of %s', async (_, mail, name, answer) => {
  const { call, first } = await toolLedger({ mail });
  const path = realpathSync(first.folder);
  const lists = ['read', 'write', 'programs', 'veiled', 'readOnly', 'exempt', 'databases'];
  noteView(first.folder, { ...Object.fromEntries(lists.map((list) => [list, []])), hidden: [path] });
  expect(await refusal(call(name, { path }))).toContain(answer);
});
