import { expect, it } from 'vitest';
import { admit, perform } from '../../src/operations/perform.ts';
import { rememberSecrets } from '../../src/system/logs/index.ts';
import { requests } from '../../state/tables/requests.ts';
import { fleet, oneTask } from '../execution/specs.ts';
import { bareOffice, said } from './bare-office.ts';

it("answers no token but the run's own, and none for a run that it does not know", async () => {
  const bench = await bareOffice(oneTask());
  const { id } = await bench.run();
  for (const credential of [{ runId: id, tokenHash: 'another' }, { runId: 'run-unknown' }])
    expect(await said(perform(bench.backend, credential, 'issue_done', {}))).toMatch(/^unauthorized: /);
  expect(await bench.status('work')).toBe('todo');
});

it('gives a repeated request its first answer, and keeps none that had no id or was refused', async () => {
  const bench = await bareOffice(oneTask() + fleet({ maxCreatedIssues: 1 }));
  const { does } = await bench.run();
  const first = await does('issue_create', { title: 'One' }, 'first');
  expect(await does('issue_create', { title: 'One' }, 'first')).toEqual(first);
  expect(await said(does('issue_create', { title: 'Other' }, 'first'))).toMatch(/^conflict: /);
  await does('issue_comment', { message: 'No id' });
  expect(await said(does('issue_create', { title: 'Two' }, 'second'))).toMatch(/^refused: /);
  expect(await bench.rows(requests)).toMatchObject([{ id: 'first' }]);
});

it('takes a write for a sign of work, and never for less than the run has shown already', async () => {
  const bench = await bareOffice(oneTask());
  const { does } = await bench.run();
  const evidence = [];
  for (const [operation, input] of [
    ['usage', { inputTokens: 1 }],
    ['issue_comment', { message: 'Hello' }],
    ['checkpoint', { state: 1 }],
    ['issue_comment', { message: 'Hello' }],
  ]) {
    await does(operation, input);
    evidence.push((await bench.runs())[0].evidence);
  }
  expect(evidence).toEqual(['none', 'activity', 'progress', 'progress']);
});

it("masks a secret in a run's values and keys at any depth, but not in the name of a field", async () => {
  const bench = await bareOffice(oneTask());
  const { does, folder } = await bench.run();
  rememberSecrets(folder, ['dummy-secret', 'blocksParent']);
  await does('checkpoint', { state: { 'dummy-secret': [{ 'dummy-secret': 'a dummy-secret' }, null, 1] } });
  expect((await does('read_checkpoint')).state).toEqual({
    '[redacted]': [{ '[redacted]': 'a [redacted]' }, null, 1],
  });
  await does('issue_create', { title: 'Part', blocksParent: true });
  expect(await bench.status('work')).toBe('blocked');
});

it('takes input up to its limits of size and depth', () => {
  const nested = (depth) => JSON.parse(`${'[0,'.repeat(depth)}null${']'.repeat(depth)}`);
  for (const state of ['a'.repeat(262_142), nested(99)])
    expect(admit('checkpoint', { state }, 'runs').parsed).toEqual({ state });
  expect(() => admit('checkpoint', { state: nested(100) }, 'runs')).toThrow(
    expect.objectContaining({ kind: 'usage', message: 'the input is nested over 100 deep. Flatten it.' }),
  );
});

it('names a nested field that is wrong by its path', () => {
  expect(() => admit('effect_turn', { effect: {} }, 'runs')).toThrow('effect.name is required');
});
