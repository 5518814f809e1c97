import type { OperationName } from '../../operations/table.ts';

const MAX_MESSAGE_LENGTH = 16_000;

/** Models like to dress a line in Markdown, so that is let through. */
const VERDICT = /^[*_`]*REEVE:[*_`\s]*(?:(done|review)[*_`.\s]*|blocked\b[*_`:\s]*(.*))$/i;

/**
 * The report that a reply asks for in its last line, which is how an agent that cannot reach Reeve moves
 * its issue. `workingRules` explains the line to the agent.
 */
export function verdictOf(reply: string): { operation: OperationName; message: string | undefined } | null {
  const lines = reply.trim().split('\n');
  const [line, word, wait] = VERDICT.exec(lines.pop()?.trim().slice(0, 2000) ?? '') ?? [];
  if (!line) return null;
  const account = lines.join('\n').trim();
  const text = (...parts: (string | undefined)[]) =>
    parts.filter(Boolean).join('\n\n').slice(0, MAX_MESSAGE_LENGTH) || undefined;
  if (word) return { operation: /done/i.test(word) ? 'issue_done' : 'issue_review', message: text(account) };
  const message = text(wait?.replace(/[*_`]+$/, ''), account) ?? 'The agent did not say what it waits for.';
  return { operation: 'issue_block', message };
}
