import * as z from 'zod';
import { secretReference } from './env.ts';

export const webhook = z.strictObject({
  secret: secretReference.describe(
    "The sender's secret, by fromEnv or fromFile. It is read at each delivery.",
  ),
});

export type Webhook = z.output<typeof webhook>;
