import type { Draft } from './draft.ts';
import type { Fields } from './fields.ts';

const EDITING_TOOLS = ['Write', 'Edit', 'NotebookEdit'];
/** Claude asks before it uses these, so to approve a rule for one is also to refuse the rest of it. */
const ASKING_TOOLS = ['Bash', 'PowerShell', 'WebFetch'];
/** In the first, a subagent only reads. In the second, it is refused whatever it would have asked for. */
const READING_MODES = ['plan', 'dontAsk'];
const OTHER_MODES = ['default', 'manual', 'acceptEdits', 'auto', 'bypassPermissions'];

/** Commas and spaces part rules, but also occur inside `Bash(…)`. */
const RULE = /all tools|(?:[^\s,;"'()[\]]|\((?:[^()]|\([^()]*\))*\))+/gi;
const EVERY_TOOL = /^(\*|all( tools)?)$/i;

const nameOf = (rule: string) => rule.replace(/\(.*/s, '');

/** Carries over what Claude Code's keys say that an agent may use. Only a rule such as `Bash(npm test)` is approved. */
export function carryToolLimits(agent: Draft, from: Fields): void {
  const isReading = takeMode(agent, from);
  const keysLike = (pattern: RegExp) => from.keys().filter((key) => pattern.test(key));

  const [key, ...more] = keysLike(/^(allowed[-_]?)?tools$/i);
  if (key) carryList(agent, from, key, isReading);
  for (const other of more) agent.lose(from, other, `${key} is given too`, from.take(other));

  const denials = keysLike(/^disallowed[-_]?tools$/i);
  const denied = denials.flatMap((each) => takeRules(agent, from, each) ?? []);
  if (isReading) denied.push(...EDITING_TOOLS);
  if (denied.length > 0)
    agent.limit('adapter.disallowedTools', [...new Set(denied)], from, denials[0] ?? 'permissionMode');
}

/** Whether the permission mode keeps the agent from editing. */
function takeMode(agent: Draft, from: Fields): boolean {
  const mode = String(from.peek('permissionMode'));
  if (OTHER_MODES.includes(mode)) {
    from.take('permissionMode');
    agent.note(
      from,
      `${from.pathOf('permissionMode')} is left out: edits are accepted if it has Write or Edit`,
    );
  }
  return READING_MODES.includes(mode) && Boolean(from.take('permissionMode'));
}

function carryList(agent: Draft, from: Fields, key: string, isReading: boolean): void {
  const rules = takeRules(agent, from, key)?.map((rule) => rule.replace(/\(:?\*\)$/, ''));
  if (!rules || rules.includes('*') || (rules.length === 1 && EVERY_TOOL.test(rules.join()))) return;
  const names = [...new Set(rules.map(nameOf))];
  if (!agent.limit('adapter.tools', names, from, key)) return;

  const narrowed = rules.filter((rule) => !rules.includes(nameOf(rule)));
  const unheld = narrowed.filter((rule) => !ASKING_TOOLS.includes(nameOf(rule)));
  if (unheld.length > 0) agent.lose(from, key, `Reeve cannot hold it to ${unheld.join(', ')}`);
  const approved = rules.filter((rule) => rule.includes('(') && ASKING_TOOLS.includes(nameOf(rule)));
  if (approved.length > 0 && !isReading) agent.set('adapter.allowedTools', approved, from, key);

  const asking = rules.filter(
    (rule) => [...ASKING_TOOLS, 'WebSearch'].includes(rule) || rule.startsWith('mcp__'),
  );
  if (asking.length > 0)
    agent.note(
      from,
      `nobody is there to approve ${asking.join(', ')}: put what it may do in adapter.allowedTools`,
    );
}

/** Rules come as a list, or as text. */
function takeRules(agent: Draft, from: Fields, key: string): string[] | undefined {
  const items = [from.take(key)].flat();
  const text = items.every((item) => typeof item === 'string') ? items.join(',') : undefined;
  if (text !== undefined && !/[()]|\b(except|but|no|not|without)\b/i.test(text.replace(RULE, nameOf)))
    return text.match(RULE)?.filter((rule) => rule !== '-') ?? [];
  agent.lose(from, key, 'it is not a list of tools');
  return undefined;
}
