import * as z from 'zod';
import { filledText, name } from '../../specs/kinds/fields.ts';

const MAX_TEXT_LENGTH = 64 * 1024;
const MAX_SHORT_TEXT_LENGTH = 500;
const MAX_JSON_LENGTH = 256 * 1024;

export const message = filledText.max(MAX_TEXT_LENGTH, `must be at most ${MAX_TEXT_LENGTH} characters`);
export const shortText = filledText.max(
  MAX_SHORT_TEXT_LENGTH,
  `must be at most ${MAX_SHORT_TEXT_LENGTH} characters`,
);
export const reference = z.string().min(1, 'must not be empty').max(200, 'must be at most 200 characters');
export const issueName = reference
  .optional()
  .describe("The issue's name. Inside a run, the run's issue if left out.");
export const optionalComment = message.optional().describe('A comment to leave on the issue.');
export const flag = z.boolean().default(false);
export { name as newName };

export const jsonValue = z
  .json()
  .refine(
    (value) => JSON.stringify(value).length <= MAX_JSON_LENGTH,
    'must be at most 256 KiB; keep more in the workspace',
  );
