import * as z from 'zod';
import { secretReference } from './env.ts';
import { commandLine, fault, filledText, seconds } from './fields.ts';

const repo = filledText
  .refine((url) => !url.startsWith('-'), fault('must not start with "-"'))
  .refine(
    (url) => !/^https?:\/\/[^/]*@/i.test(url) && !/^\w+:\/\/[^/@]*:[^/@]*@/.test(url),
    fault('must not hold a login', { hint: 'take it out, and give token: { fromEnv: NAME }' }),
  );

const branch = filledText.refine(
  (name) => !/^[-/.]|[\s~^:?*[\\]|\.\.|@\{|\/\/|[/.]$|\.lock$/.test(name),
  fault('is not a name that git allows for a branch'),
);

const forge = z.strictObject({
  type: z.enum(['github', 'gitea']).describe('The kind of forge.'),
  url: filledText
    .regex(/^https?:\/\/[^\s@]+$/, 'must be an http or https URL with no login')
    .optional()
    .describe("The forge's address, if it does not follow from `repo`."),
  repo: filledText
    .regex(/^[\w.-]+\/[\w.-]+$/, 'must be OWNER/NAME')
    .optional()
    .describe('The repository there, as OWNER/NAME, if it does not follow from `repo`.'),
});

export const projectSpec = z
  .strictObject({
    repo: repo.describe('The code repository: a URL, or a path. "." is the repository of the specs.'),
    base: branch
      .optional()
      .describe("The branch that work starts from and is merged into. The remote's default if left out."),
    token: secretReference.optional().describe('For git over HTTP, and for the forge. No run is given it.'),
    forge: forge.optional().describe('Where pull requests are opened. Left out, Reeve only pushes branches.'),
    reviewers: z
      .array(filledText)
      .default([])
      .describe('Accounts whose words reach the agent, beside those that the forge says can write.'),
    setup: z
      .array(commandLine)
      .default([])
      .describe("Commands to run in a job's clone before its first run."),
    checks: z.array(commandLine).default([]).describe('Commands that must pass in the clone before a push.'),
    timeoutSec: seconds.positive().default(1800).describe('How long each of those commands may take.'),
    protectedPaths: z
      .array(filledText)
      .default([])
      .describe('Globs. A change to such a path is not delivered.'),
    pollSec: seconds.default(60).describe('Seconds between looks at delivered work. 0 means at every sync.'),
  })
  .refine(
    (project) => project.forge === undefined || project.token !== undefined,
    fault('needs a token', { hint: 'add token: { fromEnv: NAME }' }, ['forge']),
  );

export type ProjectSpec = z.output<typeof projectSpec>;
