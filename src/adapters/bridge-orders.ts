// An order is what an adapter hands its bridge on standard input. That is a file in the run's folder,
// so secrets go by the variables named here instead.

export const SIGNING_SECRET_VARIABLE = 'REEVE_SIGNING_SECRET';
export const GATEWAY_TOKEN_VARIABLE = 'REEVE_GATEWAY_TOKEN';

export function headerVariable(name: string): string {
  return `REEVE_HEADER_${Buffer.from(name).toString('hex')}`;
}

export interface HttpOrder {
  type: 'http';
  runId: string;
  url: string;
  method: string;
  headerNames: string[];
  body: object;
  /** Null if the remote agent is given no way to report back. */
  callback: CallbackAddress | null;
}

export interface CallbackAddress {
  /** HOST:PORT. */
  listen: string;
  publicUrl: string | null;
}

export interface OpenClawOrder {
  type: 'openclaw_gateway';
  runId: string;
  url: string;
  agentId: string | null;
  sessionKey: string;
  prompt: string;
  timeoutSec: number;
  deviceKeyFile: string;
  hasIssue: boolean;
  /** Whether the issue is still to be checked out, as with `completion: report`. */
  checksOut: boolean;
}

export type Order = HttpOrder | OpenClawOrder;
