import { createHash } from 'node:crypto';

/** Model providers take 64 characters, of which a client uses 12 for `mcp__reeve__`. */
const MAX_LENGTH = 52;
/** The first `_` stands for the `/`, so no two such names are spelled alike. */
const PLAIN = /^[a-zA-Z0-9-]+(\/[\w-]+)?$/;

/**
 * The name of a Tool in the MCP server: `tool_send-email`, or `tool_github_get_issue` for `github/get_issue`.
 * One that is too long, or has characters that clients refuse, is told apart by a hash. No operation's
 * name has either form.
 */
export function mcpNameOf(tool: string): string {
  const readable = tool.replaceAll(/[^\w-]/g, '_');
  const plain = `tool_${readable}`;
  if (PLAIN.test(tool) && plain.length <= MAX_LENGTH) return plain;
  const prefix = `tool${createHash('sha256').update(tool).digest('hex').slice(0, 10)}_`;
  return prefix + readable.slice(prefix.length - MAX_LENGTH);
}
