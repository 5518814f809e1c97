import { expect, it } from 'vitest';
import { nextCallMove } from '../../reconciler/rules/calls.ts';
import { forbiddenBy } from '../../reconciler/rules/sameness.ts';
import { call, job, NOW } from './facts.ts';

it.each([
  ['succeeded', true, 'refuse'],
  ['running', true, 'refuse'],
  ['unknown', true, 'refuse'],
  ['prepared', true, 'refuse'],
  ['cancelled', true, 'refuse'],
  ['failed', true, 'attempt'],
  ['succeeded', false, 'replay'],
])('meets a %s call with part of the scope absent (other arguments: %s)', (status, differs, type) => {
  const request = { ...call(), urls: [], gap: { fields: ['to'], differsFrom: () => differs } };
  const view = { now: NOW, request, isAsking: true, call: call({ status }), job: job() };
  const reason = expect.stringMatching(
    /cannot tell a call from call-1.*neither has "to"\. Correct the scope/,
  );
  expect(nextCallMove(view)).toMatchObject(type === 'refuse' ? { type, halts: true, reason } : { type });
});

it('forbids a tool by the name that its server had when the job began', () => {
  const spec = { constraints: { forbiddenActions: ['crm/delete_*'] } };
  const renamed = job({ spec, renamedTools: [{ name: 'sales', frozenAs: 'crm' }] });
  const names = ['sales/delete_lead', 'sales/get_lead', 'wiki/delete_page'];
  expect(names.map((name) => forbiddenBy(renamed, name))).toEqual(['crm/delete_*', undefined, undefined]);
});
