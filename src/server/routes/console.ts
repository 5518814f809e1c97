import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { getMimeType } from 'hono/utils/mime';
import { codeOf, ReeveError } from '../../../specs/errors.ts';
import type { Exchange, Route } from '../route.ts';

const files = { method: 'get', access: 'console', answer: 'text/html', handle: serveFile } as const;

/** The built files lie side by side, so a name has no slash, and cannot lead out of their folder. */
export const CONSOLE_ROUTES: Route[] = [
  { ...files, path: '/', summary: "The console's page." },
  { ...files, path: '/:name{[\\w-][\\w.-]*\\.\\w+}', summary: "One of the console's files." },
];

async function serveFile({ consoleDir, name, http }: Exchange): Promise<Response> {
  const file = name || 'index.html';
  const content = await readFile(join(consoleDir, file)).catch((error) => {
    throw new ReeveError('not_found', `the console has no such file (${codeOf(error)})`);
  });
  return http.body(content, 200, { 'content-type': getMimeType(file) ?? 'application/octet-stream' });
}
