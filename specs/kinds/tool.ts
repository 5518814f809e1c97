import * as z from 'zod';
import { env } from './env.ts';
import { commandLine, fault, filledText, given, seconds, text } from './fields.ts';
import { headerName, headers, httpUrl } from './http.ts';

const HEADERS = 'Request headers: text, { fromEnv: NAME } or { fromFile: PATH }.';

const isScalar = (value: unknown) => value === null || typeof value !== 'object';

const values = z.json().refine(
  (value) => (Array.isArray(value) ? value.length > 0 && value.every(isScalar) : isScalar(value)),
  fault('must be a value or a list of values', {
    hint: 'name a nested field by its path, as in { data.ok: true }',
  }),
);

/** Fields of a JSON response, by name or path, each with a value or a list of the values that it may have. */
const answer = z
  .record(filledText, values)
  .refine(
    (fields) => Object.keys(fields).length > 0,
    fault('must name a field of the response', { hint: 'write, for example, { ok: true }' }),
  );

const http = z.strictObject({
  url: httpUrl.describe('Where the request goes.'),
  method: z
    .enum(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'])
    .default('POST')
    .describe(
      'GET and HEAD send the arguments as a query, the others as JSON, or as the form that Content-Type names.',
    ),
  headers: headers.default({}).describe(HEADERS),
  correlationHeader: headerName
    .optional()
    .describe("The response header that holds the provider's id for the request."),
  success: answer
    .optional()
    .describe('What the JSON of a 2xx response holds if the call succeeded, such as { ok: true }.'),
  failure: answer
    .optional()
    .describe('What it holds if the call surely did nothing, such as { error: [channel_not_found] }.'),
});

export type HttpBackend = z.output<typeof http>;

const mcp = z
  .strictObject({
    command: commandLine.optional().describe('A server to start, which speaks on standard input and output.'),
    url: httpUrl.optional().describe('A server that speaks streamable HTTP.'),
    headers: headers.default({}).describe(HEADERS),
  })
  .refine(
    (server) => given(server.command, server.url) === 1,
    fault('must have exactly one of command and url', { hint: 'a server is either started or reached' }),
  )
  .refine(
    (server) => server.command === undefined || Object.keys(server.headers).length === 0,
    fault('is only for a server with a url', { hint: "give a command its secrets in the Tool's env" }, [
      'headers',
    ]),
  );

const field = text.regex(
  /^[^.]+(\.[^.]+)*$/,
  'must be the name of an argument, or a path such as message.to',
);

const scoping = z.strictObject({
  scope: z
    .array(
      z.union([
        field,
        z.strictObject({ file: field.describe('An argument that names a file, whose content counts.') }),
      ]),
    )
    .default([])
    .describe('The arguments that make two calls the same. Empty: all of them.'),
  optional: z.array(field).optional().describe('Those of the scope that a call may leave out.'),
  ignore: z.array(field).default([]).describe('Arguments that never tell two calls apart.'),
});

/** Which arguments tell one call from another. */
export type Scoping = z.output<typeof scoping>;

const idempotency = scoping.extend({
  namespace: filledText.default('default').describe('Calls in different namespaces are never the same.'),
  tools: z
    .record(filledText, scoping)
    .optional()
    .describe("By the name of an MCP server's tool: its own scope, optional and ignore, in place of these."),
});

export const toolSpec = z
  .strictObject({
    description: text.optional().describe('Tells an agent what the Tool does.'),
    command: commandLine
      .optional()
      .describe('A program that reads the arguments as JSON on standard input, and prints the response.'),
    http: http.optional().describe('An HTTP request.'),
    mcp: mcp.optional().describe('An MCP server. Each of its tools is called as Tool/name.'),
    inputSchema: z
      .record(z.string(), z.json())
      .optional()
      .describe('A JSON Schema that the arguments must match.'),
    env: env.default({}).describe("Environment variables of the Tool's programs, as for an Agent."),
    timeoutSec: seconds.positive().default(300).describe('Seconds before an attempt is stopped.'),
    sideEffect: z
      .enum(['external', 'memory', 'local', 'read_only'])
      .optional()
      .describe('The class of its calls. Default: judged from the Fleet, annotations and the name.'),
    idempotency: idempotency.prefault({}).describe('What makes two calls of a job the same call.'),
    onUnknown: z
      .enum(['ask', 'retry', 'verify'])
      .optional()
      .describe('How an unknown outcome is settled. Default: verify if that is set, otherwise ask.'),
    verify: commandLine
      .optional()
      .describe('A command that exits 0 if the effect happened and 10 if it did not.'),
    settleSec: seconds
      .optional()
      .describe(
        'Seconds for which an unanswered request may still land. Only then is "did not happen" believed of verify. Default: 300, or timeoutSec if that is longer.',
      ),
    onError: z
      .enum(['unknown', 'failed'])
      .default('unknown')
      .describe('failed says that an error always means that nothing happened.'),
    approval: z
      .enum(['none', 'required'])
      .default('none')
      .describe('required holds each call until a person approves it.'),
  })
  .refine(
    (tool) => given(tool.command, tool.http, tool.mcp) === 1,
    fault('must have exactly one of command, http and mcp', { hint: 'a Tool has one backend' }),
  )
  .refine(
    (tool) => tool.onUnknown !== 'verify' || tool.verify !== undefined,
    fault('cannot be verify without a verify command', { hint: 'add verify: [program, ...]' }, ['onUnknown']),
  )
  .refine(
    (tool) => tool.idempotency.tools === undefined || tool.mcp !== undefined,
    fault('is only for an MCP server', { hint: 'write scope directly under idempotency' }, [
      'idempotency',
      'tools',
    ]),
  )
  .transform((tool) => ({ ...tool, onUnknown: tool.onUnknown ?? (tool.verify ? 'verify' : 'ask') }));

/** Exactly one of `command`, `http` and `mcp` is set. */
export type ToolSpec = z.output<typeof toolSpec>;
