import * as z from 'zod';
import { env } from './env.ts';
import { filledText, seconds, text } from './fields.ts';

/** The fields of every adapter, remote ones included. */
const deadlineFields = {
  timeoutSec: seconds.default(1800).describe('Seconds before a run is stopped. 0 means no deadline.'),
  graceSec: seconds.default(15).describe('Seconds between SIGTERM and SIGKILL when a run is stopped.'),
};

/** The fields of every adapter that starts a program on the reconciler's host. */
export const localFields = {
  command: filledText.describe('The program to run, as a path or a name on PATH. No shell is involved.'),
  args: z.array(text).default([]).describe("The program's arguments."),
  cwd: filledText.default('.').describe('The working directory, relative to the repository.'),
  env: env.default({}).describe('Environment variables: text, { fromEnv: NAME } or { fromFile: PATH }.'),
  ...deadlineFields,
};

const processAdapter = z.strictObject({
  type: z.literal('process').describe('Runs any program, with the prompt on its standard input.'),
  ...localFields,
});

export const adapterConfig = z.discriminatedUnion('type', [processAdapter]);

export type AdapterConfig = z.output<typeof adapterConfig>;
