import * as z from 'zod';
import { DEFAULT_EVENTS, EVENTS } from '../notification-events.ts';
import { secretReference } from './env.ts';
import { name } from './fields.ts';
import { urlWithoutLogin } from './http.ts';

const target = z.strictObject({
  url: z
    .union([urlWithoutLogin('give the whole URL as { fromEnv: NAME }'), ...secretReference.options])
    .describe('Where to POST: a URL, { fromEnv: NAME } or { fromFile: PATH }. It is read at each attempt.'),
  events: z
    .array(z.enum(EVENTS))
    .min(1)
    .default([...DEFAULT_EVENTS])
    .describe('What it is told of. The default list stands for every event.'),
});

export type NotificationTarget = z.output<typeof target>;

export const notificationTargets = z.record(name, target);
