import type { HttpBindings } from '@hono/node-server';
import { Hono } from 'hono';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { Waits } from '../views/waits.ts';
import { checkHostAndOrigin, isSameSecret, PROTECTIVE_HEADERS } from './guards.ts';
import { MAX_BODY_BYTES } from './protocol.ts';
import { bearerToken, bodyTooLarge, failure } from './requests.ts';
import { API, type HttpContext, type Route, type Served, type Serving } from './route.ts';
import { ROUTES } from './routes/index.ts';

const QUIET_MS = 60_000;

export interface Admission {
  token: string;
  /** The names that this server answers to, besides localhost and addresses. */
  hostNames: string[];
}

/** What no route matches. Only an operator learns that. */
const NO_ROUTE: Route = {
  method: 'get',
  path: '*',
  summary: '',
  access: 'operator',
  answer: '',
  async handle({ http: { req } }) {
    const asked = oneLine(`${req.method} ${req.path}`, 200);
    throw new ReeveError('not_found', `there is no ${asked}. The routes are in ${API}/openapi.json.`);
  },
};

export function createApp(given: Served, admission: Admission) {
  const served = { ...given, warn: withoutRepeats(given.warn), waits: new Waits() };
  const app = new Hono<{ Bindings: HttpBindings }>();
  app.use(async (http, next) => {
    await next();
    for (const [name, value] of Object.entries(PROTECTIVE_HEADERS))
      if (!http.res.headers.has(name)) http.res.headers.set(name, value);
  });
  for (const each of ROUTES) app.on(each.method, each.path, (http) => answer(each, http, served, admission));
  app.all('*', (http) => answer(NO_ROUTE, http, served, admission));
  app.onError((error, http) => {
    const [status, body] = failure(error);
    if (!(error instanceof ReeveError) && !http.env.incoming.readableAborted)
      served.warn(`a request failed: ${oneLine(messageOf(error))}`);
    return Response.json(body, { status, headers: status === 401 ? { 'www-authenticate': 'Bearer' } : {} });
  });
  return app;
}

/** A stranger can repeat a request, and must not be able to fill the log by it. */
function withoutRepeats(warn: Served['warn']): Served['warn'] {
  const said = new Set<string>();
  return (message) => {
    if (said.has(message)) return;
    said.add(message);
    setTimeout(() => said.delete(message), QUIET_MS).unref();
    warn(message);
  };
}

async function answer(
  route: Route,
  http: HttpContext,
  served: Serving,
  admission: Admission,
): Promise<Response> {
  const request = http.env.incoming;
  if (route.access !== 'probe') checkHostAndOrigin(request.headers, admission.hostNames);
  const isOperator = isSameSecret(bearerToken(request), admission.token);
  if (route.access === 'operator' && !isOperator) {
    throw new ReeveError(
      'unauthorized',
      "this needs the operator's token. Send it as: Authorization: Bearer TOKEN",
    );
  }
  // A webhook's delivery has a limit of its own.
  if (route.access !== 'signature' && Number(request.headers['content-length']) > MAX_BODY_BYTES)
    throw bodyTooLarge();
  const result = await route.handle({
    ...served,
    http,
    request,
    isOperator,
    query: queryOf(route, http),
    name: http.req.param('name') ?? '',
    read: (look) => served.backend.store.read(look),
  });
  return result instanceof Response ? result : http.json(result);
}

/** An empty parameter counts as left out, as a form sends it. One that is repeated is a list. */
function queryOf({ query }: Route, http: HttpContext): Record<string, unknown> {
  if (!query) return {};
  const given = Object.entries(http.req.queries())
    .map(([name, values]) => [name, values.filter(Boolean).join(',')])
    .filter(([, value]) => value !== '');
  const { data, error } = query.safeParse(Object.fromEntries(given));
  if (data) return data;
  const problems = error.issues.map(({ path, message }) => `${path.join('.')} ${message}`.trim());
  const known = Object.keys(query.shape).join(', ');
  throw new ReeveError('usage', `${oneLine(problems.join('; '), 300)}. The parameters are: ${known}.`);
}
