import * as z from 'zod';
import { syncState } from '../../../state/tables/sync.ts';
import type { HttpContext, Route } from '../route.ts';

const probe = { method: 'get', access: 'probe', answer: z.object({ ok: z.boolean() }) } as const;

const verdict = (http: HttpContext, ok: boolean) => http.json({ ok }, ok ? 200 : 503);

export const HEALTH_ROUTES: Route[] = [
  {
    ...probe,
    path: '/healthz',
    summary: 'Whether the process answers and its loop, if it has one, still turns. 503 if not.',
    handle: async ({ http, health }) => verdict(http, health?.isAlive ?? true),
  },
  {
    ...probe,
    path: '/readyz',
    summary: 'Whether the store can be read and the latest pass worked. 503 if not, without the cause.',
    handle: async ({ http, health, read }) =>
      verdict(http, (health?.isWorking ?? true) && (await read(syncState).then(Boolean, () => false))),
  },
];
