import * as z from 'zod';
import { openApiDocument } from '../openapi.ts';
import { API, type Route } from '../route.ts';
import { artifactContent } from './artifacts.ts';
import { CONSOLE_ROUTES } from './console.ts';
import { diff } from './diff.ts';
import { followEvents } from './events.ts';
import { HEALTH_ROUTES } from './health.ts';
import { HOOK_ROUTES } from './hooks.ts';
import { metrics } from './metrics.ts';
import { OPERATION_ROUTES } from './operations.ts';
import { followTranscript } from './transcript.ts';
import { VIEW_ROUTES } from './views.ts';

/** Everything that is served. The first match answers. */
export const ROUTES: readonly Route[] = [
  ...HEALTH_ROUTES,
  metrics,
  {
    method: 'get',
    path: `${API}/openapi.json`,
    summary: 'This document.',
    access: 'operator',
    answer: z.looseObject({ openapi: z.string() }),
    handle: async () => openApiDocument(ROUTES),
  },
  followEvents,
  followTranscript,
  artifactContent,
  diff,
  ...VIEW_ROUTES,
  ...OPERATION_ROUTES,
  ...HOOK_ROUTES,
  ...CONSOLE_ROUTES,
];
