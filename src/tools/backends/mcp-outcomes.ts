import { ErrorCode, McpError, type Result } from '@modelcontextprotocol/sdk/types.js';
import type { Outcome } from '../../../reconciler/ledger/effector.ts';
import { codeOf, messageOf } from '../../../specs/errors.ts';
import { isMapping, valueAt } from '../../../specs/mapping.ts';
import { NeverSent } from '../../system/http/exchange.ts';
import type { CatalogueEntry } from './index.ts';
import type { Connection } from './mcp-connection.ts';
import { isRateLimit, StatusError } from './mcp-http.ts';
import { TRUNCATED } from './mcp-messages.ts';
import { idIn, type Reporter } from './reporting.ts';

const CODE_PREFIX = /^(MCP error -?\d+: )+/;

/** The tool that was called. */
export interface Callee {
  name: string;
  /** Null if the server does not list it, and undefined if the server could not list its tools. */
  entry: CatalogueEntry | null | undefined;
  timeoutSec: number;
}

export function outcomeOfResult(result: Result, callee: Callee, reporter: Reporter): Outcome {
  const start = result[TRUNCATED];
  const isCut = typeof start === 'string';
  const first = valueAt(result, ['content', 0, 'text']);
  const text = typeof first === 'string' ? first : '';
  const data = isMapping(result.structuredContent) ? JSON.stringify(result.structuredContent) : text;
  const reported = {
    response: reporter.response(Buffer.from(isCut ? start : JSON.stringify(result)), isCut),
    correlationId: reporter.correlationId(idIn(Buffer.from(data))),
  };
  if (result.isError !== true) return { ...reported, effect: 'done' };
  const said = text.replace(CODE_PREFIX, '');
  const error = reporter.error('the tool reported an error', said);
  return { ...reported, effect: effectOfError(said, callee), error };
}

export async function outcomeOfError(
  error: unknown,
  callee: Callee,
  connection: Connection,
): Promise<Outcome> {
  const { reporter } = connection;
  if (error instanceof NeverSent || error instanceof StatusError) {
    if (!isRateLimit(error)) await connection.retire();
    if (error instanceof StatusError) return error.outcome;
    return { effect: 'none', error: reporter.error(error.message), cause: 'temporary' };
  }
  const code = error instanceof McpError ? error.code : ErrorCode.ConnectionClosed;
  const detail = codeOf(error) ?? messageOf(error).replace(CODE_PREFIX, '');
  if (code === ErrorCode.RequestTimeout) {
    await connection.abandon();
    return { effect: 'unsure', error: `timed out after ${callee.timeoutSec} s` };
  }
  // Servers use the code of a closed connection for errors of their own too.
  if (!(error instanceof McpError) || detail === 'Connection closed') {
    await connection.abandon();
    return {
      effect: 'unsure',
      error: reporter.error('sent, but no answer came from the MCP server', detail),
    };
  }
  return { effect: effectOfError(detail, callee), error: reporter.error(`MCP error ${code}`, detail) };
}

/**
 * Neither `isError` nor a JSON-RPC code proves anything. A handler may throw any code after its effect, and
 * the official SDK answers "invalid params" when it is the handler's result that is invalid.
 */
function effectOfError(said: string, { name, entry }: Callee): 'none' | 'unsure' {
  const isHarmlessToRepeat = entry?.annotations?.idempotentHint === true;
  const hasNoHandler = entry === null && /not found|unknown tool/i.test(said);
  const wasTurnedAway = refusalsOf(name).some((start) => said.startsWith(start));
  return isHarmlessToRepeat || hasNoHandler || wasTurnedAway ? 'none' : 'unsure';
}

/**
 * How the official SDK begins its answer to a call that it keeps from the handler. Each names the tool,
 * which tells it from the refusal of another server that a handler has passed on.
 */
function refusalsOf(name: string): string[] {
  return [
    `Input validation error: Invalid arguments for tool ${name}:`,
    `Invalid arguments for tool ${name}:`,
    `Tool ${name} not found`,
    `Tool ${name} disabled`,
    `Tool ${name} requires task augmentation`,
  ];
}
