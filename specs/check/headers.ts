import { isMapping, valueAt } from '../mapping.ts';
import { type DataProblem, quoted } from '../parse/problem.ts';
import type { Resource } from '../resource.ts';
import { type Finding, warningsOn } from './finding.ts';
import type { NameIndex } from './names.ts';

const SENDERS = ['http', 'mcp', 'adapter'];
const UNSENDABLE = /[^\t\x20-\x7e\x80-\xff]/u;
const SHELL_VARIABLE = /\$\{[^}]+\}|(?:^| )\$[A-Z][A-Z\d_]+$/;

/** Warns of a header that cannot be sent, or is not sent as meant. No message holds its value. */
export function checkHeaders(resources: Resource[], index: NameIndex): Finding[] {
  return resources.flatMap((resource) =>
    resource.kind === 'Tool' || resource.kind === 'Agent'
      ? warningsOn(resource, index, badHeaders(resource.spec))
      : [],
  );
}

function* badHeaders(spec: unknown): Generator<DataProblem> {
  for (const sender of SENDERS) {
    const headers = valueAt(spec, [sender, 'headers']);
    const seen = new Set<string>();
    for (const [name, value] of Object.entries(isMapping(headers) ? headers : {})) {
      const text = typeof value === 'string' ? value : '';
      // The MCP client trims a value before it judges it.
      const fault = faultOf(sender === 'mcp' ? text.trim() : text, seen.has(name.toLowerCase()));
      seen.add(name.toLowerCase());
      if (!fault) continue;
      const [cause, hint] = fault;
      const path = ['spec', sender, 'headers', name];
      yield { code: 'bad-header', path, atKey: true, message: `the header ${quoted(name)} ${cause}`, hint };
    }
  }
}

function faultOf(value: string, isRepeated: boolean): [cause: string, hint: string] | undefined {
  if (isRepeated) return ['is given twice, since case does not count in its name', 'keep one of them'];
  if (/[\r\n]/.test(value))
    return ['holds a line break, so no request can be sent', 'write it on one line, or as a >- block'];
  const code = UNSENDABLE.exec(value)?.[0].codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0');
  if (code) return [`holds the character U+${code}, so no request can be sent`, 'remove it, or encode it'];
  if (SHELL_VARIABLE.test(value))
    return ['is sent as written, with no variable filled in', 'give its whole value as { fromEnv: NAME }'];
  return undefined;
}
