import * as z from 'zod';
import manifest from '../../package.json' with { type: 'json' };
import type { Access, Route } from './route.ts';
import { ERROR } from './shapes/index.ts';

const SECURITY_SCHEMES = {
  operator: { type: 'http', scheme: 'bearer', description: "The operator's token." },
  run: { type: 'http', scheme: 'bearer', description: "A live run's REEVE_API_KEY." },
  github: {
    type: 'apiKey',
    in: 'header',
    name: 'X-Hub-Signature-256',
    description: 'sha256=HMAC of the body',
  },
  standard: {
    type: 'apiKey',
    in: 'header',
    name: 'webhook-signature',
    description: 'Standard Webhooks, with webhook-id and webhook-timestamp.',
  },
  gitlab: { type: 'apiKey', in: 'header', name: 'X-Gitlab-Token', description: 'The secret itself.' },
};

const SCHEMES_FOR: Record<Access, (keyof typeof SECURITY_SCHEMES)[]> = {
  operator: ['operator'],
  operator_or_run: ['operator', 'run'],
  signature: ['github', 'standard', 'gitlab'],
  console: [],
  probe: [],
};

export function openApiDocument(routes: readonly Route[]) {
  const schemas: Record<string, object> = {};
  const paths: Record<string, object> = {};
  for (const route of routes.filter(({ access }) => access !== 'console')) {
    const path = route.path.replace(':name', '{name}');
    paths[path] = { ...paths[path], [route.method]: describeRoute(route, schemas) };
  }
  const description =
    '400 usage, 401 unauthorized, 403 refused, 404 not_found, 409 conflict, 503 unavailable';
  return {
    openapi: '3.1.0',
    info: { title: 'Reeve', version: manifest.version },
    paths,
    components: {
      schemas,
      securitySchemes: SECURITY_SCHEMES,
      responses: { Error: { description, content: jsonContent(ERROR, 'error', schemas) } },
    },
  };
}

function describeRoute(route: Route, schemas: Record<string, object>) {
  const { method, path, summary, access, query, body, answer, headers = {} } = route;
  const operationId = `${method}_${path.replace(/^\/(api\/v1\/)?/, '').replace(/\W+/g, '_')}`;
  const parameters = [
    ...(path.includes(':name')
      ? [{ name: 'name', in: 'path', required: true, schema: { type: 'string' } }]
      : []),
    ...Object.entries(query ? (jsonSchema(query).properties ?? {}) : {}).map(([name, schema]) => ({
      name,
      in: 'query',
      schema,
    })),
  ];
  return {
    operationId,
    summary,
    security: SCHEMES_FOR[access].map((scheme) => ({ [scheme]: [] })),
    parameters,
    ...(body && { requestBody: { content: jsonContent(body, `${operationId}_input`, schemas) } }),
    responses: {
      200: {
        description: 'Done.',
        headers: Object.fromEntries(
          Object.entries(headers).map(([name, description]) => [
            name,
            { description, schema: { type: 'string' } },
          ]),
        ),
        content: typeof answer === 'string' ? { [answer]: {} } : jsonContent(answer, operationId, schemas),
      },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

/** A schema's references start from its own root, so they are moved to where it is kept in the document. */
function jsonContent(schema: z.ZodType, name: string, schemas: Record<string, object>) {
  const $ref = `#/components/schemas/${name}`;
  schemas[name] = JSON.parse(JSON.stringify(jsonSchema(schema)).replaceAll('"$ref":"#', `"$ref":"${$ref}`));
  return { 'application/json': { schema: { $ref } } };
}

/** As input, so that a field with a default is optional, and an answer may have more fields. */
function jsonSchema(schema: z.ZodType) {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}
