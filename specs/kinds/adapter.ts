import * as z from 'zod';
import { env, envValue } from './env.ts';
import { count, filledText, seconds, text } from './fields.ts';
import { headers, httpUrl } from './http.ts';

/** The fields of every adapter, remote ones included. */
const commonFields = {
  cwd: filledText.default('.').describe('The working directory, relative to the repository.'),
  env: env.default({}).describe('Environment variables: text, { fromEnv: NAME } or { fromFile: PATH }.'),
  timeoutSec: seconds.default(1800).describe('Seconds before a run is stopped. 0 means no deadline.'),
  silenceSec: seconds
    .optional()
    .describe('Seconds without output before a run is stopped. Left out, or 0, means no limit.'),
  graceSec: seconds.default(15).describe('Seconds between SIGTERM and SIGKILL when a run is stopped.'),
};

const command = filledText.describe('The program to run, as a path or a name on PATH. No shell is involved.');

/** The fields of every adapter that starts a program on the reconciler's host. */
export const localFields = {
  command,
  args: z.array(text).default([]).describe("The program's arguments."),
  ...commonFields,
};

function type<Type extends string>(name: Type, description: string) {
  return z.literal(name).describe(description);
}

/** The fields of every adapter for a model's command-line program. */
function modelFields(program: string) {
  return {
    command: command.default(program).describe(command.description ?? ''),
    args: z.array(text).default([]).describe("Arguments before Reeve's own, as for a wrapper such as npx."),
    extraArgs: z.array(text).default([]).describe('More options for the program.'),
    model: filledText.optional().describe("The model. Default: the program's own."),
    ...commonFields,
  };
}

const bypassPermissions = z
  .boolean()
  .default(false)
  .describe("Lets the agent use every tool without asking, outside the program's own sandbox.");

const maxTurns = count(1).optional().describe('The most model turns in one run.');

const claudeTool = text.regex(
  /^(mcp__[\w.*-]+|\w[\w.-]*)$/,
  'must be the name of one tool, such as Bash. A rule such as Bash(npm test) goes in allowedTools',
);

export const adapterConfig = z.discriminatedUnion('type', [
  z.strictObject({
    type: type('process', 'Runs any program, with the prompt on its standard input.'),
    ...localFields,
  }),
  z.strictObject({
    type: type('claude_local', 'Runs Claude Code.'),
    ...modelFields('claude'),
    tools: z
      .array(claudeTool)
      .optional()
      .describe("The only tools that Claude has beside Reeve's, such as Read or mcp__docs. Left out: all."),
    disallowedTools: z
      .array(text.regex(/^[\w*][\w.*-]*(\(.*\))?$/, 'must be one rule, such as Write or Bash(git push *)'))
      .optional()
      .describe('Permission rules to refuse, such as Write or Bash(git push *).'),
    allowedTools: z
      .array(filledText)
      .default([])
      .describe('Permission rules to allow, such as Edit or Bash(npm test).'),
    maxTurns,
    bypassPermissions,
  }),
  z.strictObject({
    type: type('codex_local', 'Runs Codex.'),
    ...modelFields('codex'),
    sandbox: z
      .enum(['read-only', 'workspace-write'])
      .default('workspace-write')
      .describe("What Codex's shell may write."),
    bypassPermissions,
  }),
  z.strictObject({
    type: type('opencode_local', 'Runs OpenCode.'),
    ...modelFields('opencode'),
    bypassPermissions,
  }),
  z.strictObject({ type: type('pi_local', 'Runs pi.'), ...modelFields('pi') }),
  z.strictObject({
    type: type('cursor', "Runs Cursor's agent."),
    ...modelFields('cursor-agent'),
    bypassPermissions,
  }),
  z.strictObject({
    type: type('hermes_local', 'Runs Hermes.'),
    ...modelFields('hermes'),
    provider: filledText.optional().describe("The model's provider."),
    toolsets: z.array(filledText).default([]).describe('The toolsets to enable.'),
    outputFormat: z
      .enum(['stream-json', 'text'])
      .default('stream-json')
      .describe('text is for older releases, which print no events and no usage.'),
    maxTurns,
    bypassPermissions,
  }),
  z.strictObject({
    type: type('openclaw_gateway', 'Runs an agent of an OpenClaw gateway.'),
    url: text
      .regex(/^wss?:\/\/[^\s@]+$/, 'must be a ws:// or wss:// URL, with no password')
      .describe("The gateway's address."),
    authToken: envValue.optional().describe("The gateway's token."),
    agentId: filledText.optional().describe("The gateway's agent. Default: its main one."),
    ...commonFields,
  }),
  z.strictObject({
    type: type('http', 'Sends each run to a remote agent as an HTTP request.'),
    url: httpUrl.describe('Where the request goes.'),
    method: z.enum(['POST', 'PUT']).default('POST').describe("The request's method."),
    headers: headers.default({}).describe('Request headers: text, { fromEnv: NAME } or { fromFile: PATH }.'),
    secret: envValue.optional().describe('The key that signs each request.'),
    callback: z
      .boolean()
      .default(true)
      .describe('Lets the remote agent answer 202 and report back. With false, 202 means success.'),
    callbackListen: text
      .regex(/^([\w.-]+|\[[\da-fA-F:.]+\]):\d{1,5}$/, 'must be HOST:PORT, such as 127.0.0.1:8700')
      .default('127.0.0.1:0')
      .describe('Where a run listens for reports, as HOST:PORT. Port 0 takes a free one.'),
    callbackUrl: httpUrl
      .optional()
      .describe('The URL by which the remote agent reaches callbackListen, if that is behind a proxy.'),
    ...commonFields,
  }),
]);

export type AdapterConfig = z.output<typeof adapterConfig>;

export type AdapterOf<Type extends AdapterConfig['type']> = Extract<AdapterConfig, { type: Type }>;
