import { expect, it } from 'vitest';
import { toolSpec } from '../../specs/kinds/tool.ts';
import { agent, doc, load } from './tree.ts';

const messages = async (...documents) => (await load(...documents)).diagnostics.map(({ message }) => message);

it('settles an unknown outcome by verify if there is such a command, and otherwise asks', () => {
  const onUnknown = (rest) => toolSpec.parse({ command: ['x'], ...rest }).onUnknown;
  expect([{}, { verify: ['v'] }, { verify: ['v'], onUnknown: 'ask' }].map(onUnknown)).toEqual([
    'ask',
    'verify',
    'ask',
  ]);
});

it.each([
  [['description: x'], 'exactly one of command, http and mcp'],
  [['command: [x]', 'mcp: { command: [x] }'], 'exactly one of command, http and mcp'],
  [['mcp: {}'], 'exactly one of command and url'],
  [['command: [x]', 'onUnknown: verify'], 'without a verify command'],
  [['http: { url: example.com }'], 'http or https URL'],
  [['http: { url: "https://a:b@example.com" }'], 'user name or password'],
  [['http: { url: "https://example.com", failure: {} }'], 'must name a field of the response'],
  [['http: { url: "https://example.com", success: { data: { ok: true } } }'], 'a value or a list of values'],
])('refuses the Tool %j', async (spec, message) => {
  expect(await messages(doc('Tool', 't', ...spec))).toEqual([expect.stringContaining(message)]);
});

it('checks the Tool that an Agent, a step or a stop condition names', async () => {
  const check = (listed, step, condition) =>
    messages(
      doc('Tool', 'hub', 'mcp: { command: [x] }'),
      doc('Tool', 'mail', 'command: [x]'),
      agent('a', `tools: [${listed}]`),
      doc(
        'RunSpec',
        'r',
        'objective: x',
        `steps: [{ name: s, tool: ${step} }]`,
        `stopConditions: [{ name: c, tool: ${condition} }]`,
      ),
    );
  expect(await check('hub, hub/get_issue, mail', 'hub/merge', 'mail')).toEqual([]);
  expect(await check('a/x', 'b', 'c/x')).toEqual(['a', 'b', 'c'].map((name) => `no tool named "${name}"`));
  expect(await check('mail/x', 'hub', 'hub')).toEqual([
    'tool "mail" is not an MCP server',
    'tool "hub" is an MCP server',
  ]);
});
