import { expect, it } from 'vitest';
import { workbench } from './workbench.ts';

it('names the argument that does not match the schema', async () => {
  const { toolbox } = workbench();
  const properties = { to: { type: 'array', items: { type: 'string' } } };
  const check = (args) =>
    toolbox.checkArguments({ properties, required: ['to'], additionalProperties: false }, args);
  await check({ to: ['a'] });
  await expect(check({})).rejects.toMatchObject({
    kind: 'usage',
    message: expect.stringContaining('"to" is missing'),
  });
  await expect(check({ to: [1] })).rejects.toThrow('"to.0" must be string');
  await expect(check({ to: [], cc: 1 })).rejects.toThrow('"cc" is not one');
  await expect(toolbox.checkArguments({ type: 'txt' }, {})).rejects.toMatchObject({ kind: 'refused' });
});
