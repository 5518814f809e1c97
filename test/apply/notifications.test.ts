import { expect, it } from 'vitest';
import { cancelNotifications, notify } from '../../reconciler/apply/notifications.ts';
import { notifications } from '../../state/tables/notifications.ts';
import { fleet } from '../execution/specs.ts';
import { NOW, resourcesIn, scene } from './scene.ts';

const url = 'https://chat.example/hook';
const [FLEET] = await resourcesIn(
  fleet({ notifications: { calls: { url, events: ['call.unknown'] }, chat: { url }, pager: { url } } }),
);

it('stores news on one line, due at once, for each target that wants it', async () => {
  const { tx, does, all } = await scene();
  await does('declare_resource', { resource: FLEET, change: 'update' });
  await notify(tx, { event: 'issue.blocked', message: 'two\nlines' });
  const stored = { message: 'two lines', status: 'pending', attempts: 0, dueAt: NOW };
  expect(await all(notifications)).toMatchObject([
    { id: 'notification-1', target: 'chat', ...stored },
    { id: 'notification-2', target: 'pager', ...stored },
  ]);
});

const CANCELLED = { status: 'cancelled', dueAt: null, error: 'restored', endedAt: NOW };

it.each([
  [undefined, CANCELLED],
  ['work', { status: 'pending', dueAt: NOW }],
])('calls off what is unsent about %s, and leaves what was delivered', async (issue, other) => {
  const { tx, all } = await scene();
  for (const about of ['work', 'work', 'other'])
    await notify(tx, { event: 'issue.blocked', message: 'blocked', issue: about });
  await notifications.update(tx, 'notification-1', { status: 'delivered' });
  await cancelNotifications(tx, 'restored', issue);
  expect(await all(notifications)).toMatchObject([{ status: 'delivered' }, CANCELLED, other]);
});
