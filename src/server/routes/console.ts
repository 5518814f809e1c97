import { getMimeType } from 'hono/utils/mime';
import { ReeveError } from '../../../specs/errors.ts';
import type { Exchange, Route } from '../route.ts';

const files = { method: 'get', access: 'console', answer: 'text/html', handle: serveFile } as const;

export const CONSOLE_ROUTES: Route[] = [
  { ...files, path: '/', summary: "The console's page." },
  { ...files, path: '/:name{[\\w-][\\w.-]*\\.\\w+}', summary: "One of the console's files." },
];

async function serveFile({ consoleFile, name, http }: Exchange): Promise<Response> {
  const file = name || 'index.html';
  const content = consoleFile(file);
  if (!content) throw new ReeveError('not_found', 'the console has no such file');
  return http.body(content, 200, { 'content-type': getMimeType(file) ?? 'application/octet-stream' });
}
