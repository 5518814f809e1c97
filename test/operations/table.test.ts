import { expect, it } from 'vitest';
import * as z from 'zod';
import { admit } from '../../src/operations/perform.ts';
import { OPERATIONS } from '../../src/operations/table.ts';

const all = Object.entries(OPERATIONS);
const namesOf = (test) => all.flatMap(([name, operation]) => (test(operation) ? name : [])).join(' ');

it('keeps decisions for people, and the work of a job for its runs', () => {
  expect(namesOf((operation) => operation.for === 'both')).toBe(
    'issue_show issue_checkout issue_release issue_comment issue_done issue_review issue_block issue_create issue_add_blocker',
  );
  expect(namesOf((operation) => operation.for === 'runs')).toBe(
    'assignments request_approval checkpoint read_checkpoint next_action artifact usage step tools call effect_turn built_in_start built_in_end',
  );
  expect(namesOf((operation) => !['both', 'runs', 'operators'].includes(operation.for))).toBe('');
});

it('lets only what needs no answer wait in an outbox, and marks as read-only only what is', () => {
  expect(namesOf(({ isReport, isInternal }) => isReport && !isInternal)).toBe(
    'issue_release issue_comment issue_done issue_review issue_block issue_create issue_add_blocker request_approval checkpoint next_action artifact usage',
  );
  expect(namesOf(({ isReadOnly }) => isReadOnly)).toBe('assignments issue_show read_checkpoint tools');
  expect(namesOf(({ isInternal }) => isInternal)).toBe('effect_turn built_in_start built_in_end');
});

it('describes each operation and field that a model or a person is offered', () => {
  const unexplained = all.flatMap(([name, { summary, input, isInternal }]) => {
    const { properties } = z.toJSONSchema(input, { io: 'input' });
    const fields = Object.entries(isInternal ? {} : properties);
    const texts = [
      [name, summary],
      ...fields.map(([field, { description }]) => [`${name}.${field}`, description]),
    ];
    return texts.flatMap(([what, text]) => (/\w\.$/.test(text ?? '') ? [] : what));
  });
  expect(unexplained).toEqual([]);
});

it.each([
  ['pasue', {}, 'operators', 'not_found', 'there is no operation "pasue"; did you mean "pause"?'],
  ['xyzzy', {}, 'operators', 'not_found', 'there is no operation "xyzzy"'],
  ['pause', {}, 'runs', 'refused', 'this is for people: a run may not do it.'],
  ['usage', {}, 'operators', 'usage', 'this works only inside a run, where REEVE_API_KEY is set.'],
  ['start_job', {}, 'operators', 'usage', 'runSpec is required; agent is required'],
  ['wake', { agent: '' }, 'operators', 'usage', 'agent must not be empty'],
  ['wake', { agent: 'a'.repeat(201) }, 'operators', 'usage', 'agent must be at most 200 characters'],
  ['issue_create', { title: 'a'.repeat(501) }, 'runs', 'usage', 'title must be at most 500 characters'],
  [
    'next_action',
    { message: 'a'.repeat(65_537) },
    'runs',
    'usage',
    'message must be at most 65536 characters',
  ],
  [
    'checkpoint',
    { state: 'a'.repeat(262_143) },
    'runs',
    'usage',
    'state must be at most 256 KiB; keep more in the workspace',
  ],
])('turns %s away before it looks at the store (%#)', (name, input, caller, kind, message) => {
  expect(() => admit(name, input, caller)).toThrow(expect.objectContaining({ kind, message }));
});
