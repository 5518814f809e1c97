import * as z from 'zod';
import { envValue } from './env.ts';
import { fault, text } from './fields.ts';

/** `hint` says where a credential belongs instead. */
export const urlWithoutLogin = (hint: string) =>
  text.superRefine((value, context) => {
    const parsed = /^https?:\/\//i.test(value) && URL.canParse(value) ? new URL(value) : null;
    if (!parsed) {
      context.addIssue(fault('must be an http or https URL', { hint: 'write it as https://host/path' }));
    } else if (parsed.username || parsed.password) {
      context.addIssue(fault('must not hold a user name or password', { hint }));
    }
  });

export const httpUrl = urlWithoutLogin('send an Authorization header whose value is { fromEnv: NAME }');

export const headerName = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be the name of an HTTP header');

export const headers = z.record(headerName, envValue);
