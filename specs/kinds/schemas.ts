import * as z from 'zod';
import { API_VERSION } from '../resource.ts';
import { agentSpec } from './agent.ts';
import { filledText, name, text } from './fields.ts';
import { fleetSpec } from './fleet.ts';
import { issueSpec } from './issue.ts';
import { projectSpec } from './project.ts';
import { routineSpec } from './routine.ts';
import { runSpec } from './run-spec.ts';
import { toolSpec } from './tool.ts';

/**
 * Every kind. A new one needs a row here, and a row in `REFERENCES` for each field that names another.
 * They are functions so that the build can leave a kind unloaded until a document has it.
 */
export const SPEC_SCHEMAS = {
  Agent: () => agentSpec,
  Issue: () => issueSpec,
  RunSpec: () => runSpec,
  Tool: () => toolSpec,
  Project: () => projectSpec,
  Routine: () => routineSpec,
  Fleet: () => fleetSpec,
};

export type SpecByKind = { [K in keyof typeof SPEC_SCHEMAS]: z.output<ReturnType<(typeof SPEC_SCHEMAS)[K]>> };

const metadata = z.strictObject({
  name: name.describe('Identifies the resource among those of its kind.'),
  previousName: name.optional().describe('The name before a rename, so that history is kept.'),
  labels: z.record(filledText, text).default({}).describe('Free-form keys and values.'),
});

/** The schema of a whole document of one kind. */
export function documentSchema(kind: keyof SpecByKind) {
  return z.strictObject({
    apiVersion: z.literal(API_VERSION).describe('The version of the file format.'),
    kind: z.literal(kind).describe('What the document declares.'),
    metadata: metadata.describe("The resource's identity."),
    spec: SPEC_SCHEMAS[kind]().describe('The desired state.'),
  });
}
