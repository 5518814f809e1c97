import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { PROGRAMS } from '../outside/programs.ts';

// biome-ignore lint/suspicious/noExplicitAny: the description is JSON of any shape
export type Json = any;

const BLANKS: Record<string, unknown> = { string: '', integer: 0, number: 0, boolean: false, array: [] };

/** Any route may give these, though the description lists them for few. */
const COMMON_STATUSES = [304, 401, 403, 404];

/** GitHub's own OpenAPI description, as a judge of requests and answers. */
export class GitHubDescription {
  readonly #document: Json;
  readonly #ajv = new Ajv({
    strict: false,
    validateFormats: false,
    validateSchema: false,
    inlineRefs: false,
  });

  constructor() {
    const path = join(PROGRAMS, 'github-openapi.json');
    if (!existsSync(path)) throw new Error(`${path} is missing. Run .ci/install-forges.`);
    this.#document = JSON.parse(readFileSync(path, 'utf8'), withNullAsType);
    const { schemas } = this.#document.components;
    this.#ajv.addSchema({ components: { schemas } }, 'github');
  }

  /** Throws unless GitHub has this route, with these parameters and this body. */
  checkRequest(method: string, route: string, query: URLSearchParams, body: Json) {
    const { parameters, requestBody } = this.#operation(method, route);
    const known = parameters
      .map((each: Json) => this.#resolved(each))
      .filter((each: Json) => each.in === 'query');
    for (const [name, text] of query) {
      const schema = known.find((each: Json) => each.name === name)?.schema;
      if (!schema) throw new Error(`${route} has no parameter ${name}`);
      this.#check(schema, schema.type === 'integer' ? Number(text) : text, name);
    }
    const schema = requestBody?.content['application/json'].schema;
    if (schema) this.#check(schema, body, 'the request');
    const unknown = Object.keys(body ?? {}).find((name) => !schema?.properties[name]);
    if (unknown) throw new Error(`${route} takes no field ${unknown}`);
  }

  /** Adds whatever else the answer must have, and throws unless GitHub could then give it. */
  answer(method: string, route: string, status: number, fields: Json): Json {
    const response = this.#resolved(this.#operation(method, route).responses[status]);
    if (!response && !COMMON_STATUSES.includes(status)) throw new Error(`${route} never answers ${status}`);
    const schema =
      response?.content?.['application/json'].schema ?? this.#document.components.schemas['basic-error'];
    const whole = this.#filled(schema, fields);
    this.#check(schema, whole, 'the answer');
    return whole;
  }

  #operation(method: string, route: string) {
    const operation = this.#document.paths[route]?.[method.toLowerCase()];
    if (!operation) throw new Error(`GitHub has no ${method} ${route}`);
    return operation;
  }

  #resolved(node: Json): Json {
    const steps = node?.$ref?.replace(/^\w*#\//, '').split('/');
    return steps ? steps.reduce((parent: Json, step: string) => parent[step], this.#document) : node;
  }

  #check(schema: Json, value: Json, what: string) {
    const validate = this.#ajv.compile(schema);
    if (!validate(value)) throw new Error(this.#ajv.errorsText(validate.errors, { dataVar: what }));
  }

  /** A field that the schema does not name is an error, or the fake and the driver could share a misspelling. */
  #filled(node: Json, given: Json): Json {
    const schema = this.#resolved(node);
    const choices = schema.anyOf ?? schema.oneOf;
    if (given === null || (given === undefined && choices?.at(-1).type === 'null')) return null;
    if (choices) return this.#filled(choices[0], given);
    if (Array.isArray(given)) return given.map((each) => this.#filled(schema.items, each));
    if (!schema.properties) return given ?? schema.enum?.[0] ?? BLANKS[schema.type] ?? {};
    const names = new Set<string>([...(schema.required ?? []), ...Object.keys(given ?? {})]);
    const entries = [...names].map((name) => {
      if (!schema.properties[name]) throw new Error(`${schema.title} has no field ${name}`);
      return [name, this.#filled(schema.properties[name], given?.[name])];
    });
    return Object.fromEntries(entries);
  }
}

/** OpenAPI 3.0 has `nullable` where JSON Schema has a choice of types. */
function withNullAsType(key: string, value: Json) {
  if (key === '$ref' && typeof value === 'string') return `github${value}`;
  if (key === 'example' || key === 'examples') return undefined;
  if (typeof value?.nullable !== 'boolean') return value;
  const { nullable, ...rest } = value;
  return nullable ? { anyOf: [rest, { type: 'null' }] } : rest;
}
