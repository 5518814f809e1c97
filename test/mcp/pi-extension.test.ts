import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { piExtension } from '../../src/adapters/pi-extension.ts';
import { tempFolder } from '../runner/launches.ts';

/** Stands for `reeve mcp`, with one tool whose result is its arguments. */
const SERVER = `#!/usr/bin/env node
require('readline').createInterface(process.stdin).on('line', (line) => {
  const { id, params } = JSON.parse(line);
  if (id) console.log(JSON.stringify({ id, result: params.arguments ?? { tools: [{ name: 'echo' }] } }));
});`;

it('gives pi text and images, and describes any other content', async () => {
  const dir = tempFolder();
  const [reeve, file] = [join(dir, 'reeve'), join(dir, 'extension.mjs')];
  writeFileSync(reeve, SERVER, { mode: 0o755 });
  writeFileSync(file, piExtension({ reeve, env: {}, briefing: { run: { config: { adapter: {} } } } }));
  const tools = [];
  await (await import(file)).default({
    on: (_, end) => onTestFinished(end),
    registerTool: (tool) => tools.push(tool),
  });

  const known = [
    { type: 'text', text: 'Here' },
    { type: 'image', mimeType: 'image/png', data: 'AAAA' },
  ];
  const audio = { type: 'audio', mimeType: 'audio/wav', data: 'AAAA' };
  const { content } = await tools[0].execute('1', { content: [...known, audio] });
  expect(content).toEqual([...known, { type: 'text', text: '{"type":"audio","mimeType":"audio/wav"}' }]);
  await expect(tools[0].execute('2', { content: known, isError: true })).rejects.toThrow(/^Here$/);
});
