import { splitToolName, withToolRenamed } from '../../specs/tool-name.ts';
import type { Job } from '../../state/tables/jobs.ts';
import type { CallView } from '../ledger/request.ts';
import { isForbidden } from './classify.ts';

/**
 * Why the call under a request's key cannot answer for it. With part of the scope absent, other arguments
 * may be a rewording or another recipient: a receipt could drop the effect, and sending could repeat it.
 */
export function whyNotTheSame({ call, request: { gap, tool } }: CallView): string | null {
  if (!call || call.status === 'failed' || !gap?.differsFrom(call.args)) return null;
  const fields = gap.fields.map((field) => `"${field}"`).join(' or ');
  return (
    `the scope of ${tool} cannot tell a call from ${call.id}: their arguments differ, and neither has ${fields}. ` +
    'Correct the scope, or list under optional what a call may leave out. Nothing that was sent is then sent again'
  );
}

/** The entry of the job's RunSpec that forbids a tool, by its name or by the one that it had when that was frozen. */
export function forbiddenBy({ runSpec, renamedTools }: Job, name: string): string | undefined {
  const forbidden = runSpec?.constraints.forbiddenActions ?? [];
  const { tool } = splitToolName(name);
  const frozenAs = renamedTools?.find((each) => each.name === tool)?.frozenAs ?? tool;
  return isForbidden(name, forbidden) ?? isForbidden(withToolRenamed(name, tool, frozenAs), forbidden);
}
