import { credential, noteRefusal } from './credential.ts';
import type { Inputs } from './inputs.ts';

/** The server answered, and said no. Any other error means that it was not heard from. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** The address is relative, so the console also works under a proxy's prefix. */
export async function request(
  path: string,
  { headers, ...init }: RequestInit & { headers?: Record<string, string> } = {},
): Promise<Response> {
  const { token } = credential.value;
  const response = await fetch(`api/v1/${path}`, {
    ...init,
    cache: 'no-store',
    headers: { ...headers, authorization: `Bearer ${token}` },
  });
  if (response.ok) return response;
  if (response.status === 401) noteRefusal(token);
  const body: { error?: { message?: string } } | null = await response.json().catch(() => null);
  throw new Refusal(response.status, body?.error?.message ?? `the server answered ${response.status}`);
}

/** Resolves to what happened, in a sentence. */
export async function operate<Name extends keyof Inputs>(name: Name, input: Inputs[Name]): Promise<string> {
  const response = await request(`operations/${name}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(input),
  });
  const { message }: { message: string } = await response.json();
  return message;
}
