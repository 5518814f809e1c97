import { valueAt } from '../../../specs/mapping.ts';
import type { Kind } from '../../../specs/resource.ts';
import type { FieldChange } from './fields.ts';
import { type Confined, isolationEffect } from './isolation-rules.ts';

type Test = (before: unknown, after: unknown) => boolean;

/** For the fields that `field` matches: what a change does, and whether this one widens. Null: none does. */
type Rule = [field: RegExp, effect: string | null, widens?: Test];

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

const set: Test = (_, after) => after !== null;
const turnedOn: Test = (_, after) => after === true;
const turnedOff: Test = (before, after) => before === true && after === false;
const gained: Test = (before, after) => listOf(after).some((item) => !listOf(before).includes(item));
const lost: Test = (before, after) => gained(after, before);
const replaced: Test = (before) => before !== null;
/** A limit that is not set is no limit. */
const raised: Test = (before, after) => before !== null && (after === null || Number(after) > Number(before));
const extended: Test = (before, after) => raised(before || null, after || null);
const opened: Test = (before, after) =>
  listOf(before).length > 0 && (listOf(after).length === 0 || gained(before, after));

/** An agent that had a whole MCP server gains nothing by naming one of its tools. */
const gainedTool: Test = (before, after) =>
  listOf(after).some((tool) => ![tool, `${tool}`.split('/')[0]].some((had) => listOf(before).includes(had)));

const SECRET: Rule = [/\.from(Env|File)$/, 'is given a secret', set];

const AGENT: Rule[] = [
  SECRET,
  [/^adapter\.env\./, 'has a different environment'],
  [/^adapter\.(type|command|args|extraArgs)$/, 'runs a different command'],
  [/^adapter\.cwd$/, 'works in a different folder', (before, after) => before !== null || after !== '.'],
  [/^adapter\.bypassPermissions$/, 'skips its permission checks', turnedOn],
  [/^adapter\.allowedTools$/, 'has more permissions', gained],
  [
    /^adapter\.tools$/,
    'has more tools',
    (before, after) => before !== null && (after === null || gained(before, after)),
  ],
  [/^adapter\.disallowedTools$/, 'is refused fewer tools', lost],
  [/^adapter\.toolsets$/, 'has more permissions', opened],
  [/^adapter\.sandbox$/, 'has a looser sandbox', (_, after) => after !== 'read-only'],
  [/^adapter\.(timeoutSec|silenceSec)$/, 'may run for longer', extended],
  [/^adapter\.(graceSec|maxTurns)$/, 'may run for longer', raised],
  [/^adapter\.model$/, null],
  [/^adapter\./, 'is run differently'],
  [/^project$/, 'changes a different Project', set],
  [/^tools$/, 'may call more Tools', gainedTool],
  [/^budget\./, 'may spend more', raised],
  [/^maxConcurrentRuns$/, 'may have more runs at once', raised],
  [/^instructionsFile$/, 'is shown a different file', set],
  [/^hostSelector\./, 'may run on other hosts', replaced],
  [/^paused$/, 'is no longer paused', turnedOff],
  [/^autoRecover$/, 'may repeat its work', (before, after) => before === false && after !== false],
  [/^(heartbeat\.|completion$|(bootstrapP|p)romptTemplate$)/, null],
];

const TOOL: Rule[] = [
  SECRET,
  [/^env\./, 'has a different environment'],
  [/^(command|verify|mcp\.command)$/, 'runs a different command', set],
  [/^http\.success\b/, 'tells success from failure differently'],
  [/^http\.failure\b/, 'may repeat an effect without asking', set],
  [/^(http|mcp)\./, 'sends a different request'],
  [/^approval$/, 'no longer needs approval', (before) => before === 'required'],
  [/^sideEffect$/, 'may be guarded less by the ledger', (_, after) => after !== 'external'],
  [/^onUnknown$/, 'may repeat an effect without asking', (_, after) => after !== 'ask'],
  [
    /^settleSec$/,
    'may repeat an effect sooner',
    (before, after) => before === null || after === null || Number(after) < Number(before),
  ],
  [/^onError$/, 'may repeat an effect without asking', (_, after) => after === 'failed'],
  [/^idempotency\./, 'tells repeats apart differently', replaced],
  [/^inputSchema\b/, 'may accept other arguments'],
  [/^timeoutSec$/, 'may run for longer', raised],
  [/^description$/, null],
];

const RUN_SPEC: Rule[] = [
  [/^steps\..*\.run$/, 'runs a different command', set],
  [/^steps\..*\.(tool$|args\b)/, 'makes a different Tool call'],
  [/^stopConditions\..*\.command$/, 'runs a different command', set],
  [/^constraints\.allowedDomains$/, 'may reach more domains', opened],
  [/^constraints\.forbiddenActions$/, 'forbids less', lost],
  [/^constraints\.noDuplicateExternalActions$/, 'may repeat an effect', (_, after) => after === false],
  [/^budgets\./, 'has a larger budget', raised],
  [/^escalation\./, 'asks a person less often', turnedOff],
  [/^artifacts\.workspaceDir$/, 'works in a different folder', set],
  [/^(objective$|steps\.|stopConditions\.|artifacts\.|constraints\.mustCiteSources$)/, null],
];

const FLEET: Rule[] = [
  [/^budget\./, 'may spend more', raised],
  [/^max/, 'has a higher limit', raised],
  [/^paused$/, 'is no longer paused', turnedOff],
  [/^readOnlyTools$/, 'takes more Tools for read-only', gained],
  [/^sideEffectTools$/, 'guards fewer Tools', lost],
  [
    /^prices\./,
    'counts less against budgets',
    (before, after) => before !== null && Number(after) < Number(before),
  ],
  [
    /^transientRetryDelaysSec$/,
    'retries more often',
    (before, after) => listOf(after).length > listOf(before).length,
  ],
  [/^notifications\..*\.url(\.from(Env|File))?$/, 'sends news of its work to a different address', set],
  [
    /^notifications\..*\.events$/,
    'sends news of more events',
    (before, after) => before !== null && gained(before, after),
  ],
  [/^retention\b/, null],
];

const PROJECT: Rule[] = [
  SECRET,
  [/^(repo|base|forge\b.*)$/, 'is pushed to in a different place'],
  [/^(setup|checks)\b/, 'runs different commands'],
  [/^reviewers$/, 'takes orders from more people', gained],
  [/^protectedPaths$/, 'protects fewer paths', lost],
  [/^timeoutSec$/, 'may run for longer', raised],
  [/^pollSec$/, null],
];

const WORK: Rule[] = [
  [/^(issue\.)?project$/, 'changes a different Project', set],
  [/^(issue\.)?runSpec$/, 'has the steps and limits of a different RunSpec', replaced],
  [/./, null],
];

const RULES: Record<Kind, Rule[]> = {
  Agent: AGENT,
  Tool: TOOL,
  RunSpec: RUN_SPEC,
  Project: PROJECT,
  Fleet: FLEET,
  Issue: WORK,
  Routine: WORK,
};

/** How a change to a field of these specs widens what can be done, if it does. A field with no rule is called out. */
export function effectOf(
  kind: Kind,
  change: FieldChange,
  specs: [before: unknown, after: unknown],
): string | null {
  const { path: field, before, after } = change;
  if (kind === 'Fleet' && field.startsWith('agentDefaults.')) {
    const [old, next] = specs.map((spec) => valueAt(spec, ['agentDefaults']));
    const effect = effectOf('Agent', { ...change, path: field.slice('agentDefaults.'.length) }, [old, next]);
    return effect && `makes a default by which an agent ${effect}`;
  }
  if (kind === 'Agent' && /^isolation\b/.test(field))
    return isolationEffect(field, ...(specs as [Confined | null, Confined]));
  const [, effect = 'changes a setting', widens] = RULES[kind].find(([each]) => each.test(field)) ?? [];
  return (widens?.(before, after) ?? true) ? effect : null;
}
