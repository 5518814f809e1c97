import { isMapping } from '../../../specs/mapping.ts';

/** The exit code by which a hook refuses a call. Claude Code runs the tool after any other. */
export const DENY = 2;

/** Starts every refusal, which is how a transcript shows that the tool never ran. */
export const REFUSED = 'Reeve refused this call';

/** The most that a hook waits for a reconciler. */
export const MAX_WAIT_SEC = 120;

/** What a program allows a hook. It must be well past the hook's own deadline, since a late hook is ignored. */
export const HOOK_TIMEOUT_SEC = 300;

/** Some providers mint very long call ids. Their start tells them apart. */
export const MAX_ID_LENGTH = 200;

/** The names that programs give to the tools of `reeve mcp`. */
const OWN_TOOL = /^(mcp__reeve__|reeve[_/.])/;

/** One `reeve` command that reports or calls a Tool, with nothing that a shell would expand or chain. */
const OWN_COMMAND =
  /^reeve (issue|checkpoint|next-action|request-approval|artifact|step|tools|call)( +([\w@%+=:,./-]+|'[^']*'|"[^"$`\\]*"))* *$/;

/** A call of Reeve itself is not a built-in: it keeps its own records, and must work when the budget is spent. */
export function isCallOfReeve(tool: string, input: unknown): boolean {
  if (OWN_TOOL.test(tool)) return true;
  const command = /^bash$/i.test(tool) && isMapping(input) ? input.command : null;
  return typeof command === 'string' && OWN_COMMAND.test(command);
}
