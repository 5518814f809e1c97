import * as z from 'zod';
import { syncState } from '../../../state/tables/sync.ts';
import type { Route } from '../route.ts';

const probe = { method: 'get', access: 'probe', answer: z.object({ ok: z.boolean() }) } as const;

export const HEALTH_ROUTES: Route[] = [
  { ...probe, path: '/healthz', summary: 'Whether the process answers.', handle: async () => ({ ok: true }) },
  {
    ...probe,
    path: '/readyz',
    summary: 'Whether the store can be read. 503 if not, without the cause.',
    async handle({ read, http }) {
      const ok = await read(syncState).then(Boolean, () => false);
      return http.json({ ok }, ok ? 200 : 503);
    },
  },
];
