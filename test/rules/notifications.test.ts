import { expect, it } from 'vitest';
import { MAX_ATTEMPTS, nextAttemptAt, sendable } from '../../reconciler/rules/notifications.ts';
import { NOW } from './facts.ts';

const HOUR = 3_600_000;

it('sends what is due, and keeps the news of one thing in order', () => {
  const pending = [
    { id: 'waits', event: 'revision.failed', dueAt: NOW + 1 },
    { id: 'behind it', event: 'revision.mended', dueAt: NOW },
    { id: 'of a routine', event: 'routine.failed', dueAt: NOW },
    { id: 'of one issue', event: 'issue.blocked', issue: 'a', dueAt: NOW },
    { id: 'of another', event: 'issue.blocked', issue: 'b', dueAt: null },
  ];
  expect(sendable(pending, NOW).map(({ id }) => id)).toEqual(['of a routine', 'of one issue', 'of another']);
});

it.each([
  [1, undefined, NOW + 10_000],
  [1, NOW + 60_000, NOW + 60_000],
  [1, NOW + HOUR + 1, NOW + HOUR],
  [MAX_ATTEMPTS - 1, NOW + 1, NOW + 4 * HOUR],
  [MAX_ATTEMPTS, undefined, null],
  [3, undefined, NOW + 120_000],
  [8, undefined, NOW + 2 * HOUR],
])('after %i attempts, asked to wait until %s, tries again at %s', (attempts, askedFor, at) => {
  expect(nextAttemptAt(attempts, NOW, askedFor)).toBe(at);
});
