import * as z from 'zod';
import { filledText, text } from './fields.ts';

const variableName = z
  .string()
  .regex(/^[A-Za-z_]\w*$/, 'must hold only letters, digits and "_", and not start with a digit');

const fromEnv = z.strictObject({
  fromEnv: variableName.describe("A variable of the reconciler's environment, read at launch."),
});

const fromFile = z.strictObject({
  fromFile: filledText.describe('A file that holds the value, read at launch.'),
});

export const secretReference = z.union([fromEnv, fromFile]);

export const envValue = z.union([
  text.describe('The value itself. It is stored and shown, so never a secret.'),
  fromEnv,
  fromFile,
]);

export type EnvValue = z.output<typeof envValue>;

export const env = z.record(
  variableName.regex(/^(?!REEVE_)/, 'must not start with REEVE_, since Reeve sets those variables itself'),
  envValue,
);
