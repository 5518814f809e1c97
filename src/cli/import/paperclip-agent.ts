import { isMapping } from '../../../specs/mapping.ts';
import type { Conversion } from './conversion.ts';
import type { Draft } from './draft.ts';
import type { Fields } from './fields.ts';
import { namesLimit, numberIn } from './limits.ts';
import { mayBeSecret } from './secrets.ts';
import { carryToolLimits } from './tool-limits.ts';

const ADAPTER_FIELDS = {
  model: 'adapter.model',
  provider: 'adapter.provider',
  method: 'adapter.method',
  agentId: 'adapter.agentId',
  promptTemplate: 'promptTemplate',
  bootstrapPromptTemplate: 'bootstrapPromptTemplate',
};

const ADAPTER_LIMITS = {
  cwd: 'adapter.cwd',
  timeoutSec: 'adapter.timeoutSec',
  graceSec: 'adapter.graceSec',
  maxTurnsPerRun: 'adapter.maxTurns',
  maxTurns: 'adapter.maxTurns',
  toolsets: 'adapter.toolsets',
};

/** Any other, such as `terminated` or `pending_approval`, says that the agent is not to work. */
const WORKING = ['active', 'idle', 'running', 'error'];

const HEARTBEAT_FIELDS = {
  enabled: 'heartbeat.enabled',
  intervalSec: 'heartbeat.intervalSec',
  wakeOnAssignment: 'heartbeat.wakeOnAssignment',
  wakeOnDemand: 'heartbeat.wakeOnOnDemand',
  wakeOnOnDemand: 'heartbeat.wakeOnOnDemand',
  wakeOnAutomation: 'heartbeat.wakeOnAutomation',
  maxConcurrentRuns: 'maxConcurrentRuns',
};

/** Fills in an Agent from its entry in `.paperclip.yaml`. */
export function carryAgentSettings(agent: Draft, settings: Fields, front: Fields, into: Conversion): void {
  const adapter = settings.child('adapter');
  const config = adapter.child('config');
  const type = (adapter.text('type') ?? front.text('adapterType'))?.replaceAll('-', '_');
  chooseAdapter(agent, type, config, into);
  agent.carry(config, ADAPTER_FIELDS);
  // To Paperclip, 0 is no limit.
  if (numberIn(config.peek('maxTurnsPerRun')) === 0) config.take('maxTurnsPerRun');
  agent.carryLimits(config, ADAPTER_LIMITS);
  if (typeof config.peek('sandbox') === 'string') agent.carryLimits(config, { sandbox: 'adapter.sandbox' });
  // Cursor only reads in these.
  if (/^(plan|ask)$/.test(String(config.peek('mode'))))
    agent.lose(config, 'mode', 'put --mode in adapter.extraArgs');
  for (const from of [front, config]) carryToolLimits(agent, from);
  for (const key of ['args', 'extraArgs']) carryArguments(agent, config, key, into);
  for (const key of config.keys().filter((each) => each.startsWith('dangerously'))) {
    if (config.take(key) !== true) continue;
    into.note(config.file, `${config.pathOf(key)} is left out: set adapter.bypassPermissions if you want it`);
  }
  for (const key of config.keys().filter(mayBeSecret)) remember(config.peek(key), into);
  for (const variables of [settings.child('inputs').child('env'), config.child('env')])
    for (const name of variables.keys()) carryVariable(agent, variables, name, into);

  agent.carryLimits(settings.child('runtime').child('heartbeat'), HEARTBEAT_FIELDS);
  const budget = settings.take('budgetMonthlyCents');
  const cents = numberIn(budget);
  // To Reeve, 0 would be no money.
  if (cents !== 0)
    agent.limit('budget.monthlyUsd', cents ? cents / 100 : budget, settings, 'budgetMonthlyCents');
  if (!WORKING.includes(settings.text('status')?.toLowerCase() ?? 'active')) agent.spec.paused = true;
  for (const from of [front, settings]) agent.loseLimitsLeftIn(from);
}

function carryArguments(agent: Draft, config: Fields, key: string, into: Conversion): void {
  const options = JSON.stringify(config.peek(key) ?? '').match(/(?<=--)[\w-]+/g) ?? [];
  if (agent.set(`adapter.${key}`, unlessSecret(config, key, into), config, key)) return;
  if (options.some((option) => option === 'tools' || option === 'mode' || namesLimit(option)))
    agent.lose(config, key, 'an option in it sets one');
}

/** An agent whose program cannot be carried over is paused, so that no other runs in its place unasked. */
function chooseAdapter(agent: Draft, type: string | undefined, config: Fields, into: Conversion): void {
  if (type === undefined) into.note(agent.file, 'it names no adapter, so it has claude_local');
  const [command, url] = ['command', 'url'].map((key) => unlessSecret(config, key, into));
  const adapter = { type: type ?? 'claude_local', ...(url ? { url } : command ? { command } : {}) };
  if (!agent.problemWith({ adapter })) {
    agent.spec = { adapter };
    return;
  }
  agent.spec = { adapter: { type: 'claude_local' }, paused: true };
  into.note(
    agent.file,
    `its ${adapter.type} adapter is unknown or incomplete, so it is paused, with claude_local in its place`,
  );
}

function unlessSecret(config: Fields, key: string, into: Conversion): unknown {
  const value = config.take(key);
  if (value === undefined || !mayBeSecret(JSON.stringify(value))) return value;
  into.note(config.file, `${config.pathOf(key)} is left out: it may hold a secret`);
  return undefined;
}

/** Only a value that the package declares as plain, and that looks it, is copied. */
function carryVariable(agent: Draft, variables: Fields, name: string, into: Conversion): void {
  const given = variables.take(name);
  const declared: Record<string, unknown> = isMapping(given) ? given : { value: given };
  const value = declared.default ?? declared.value ?? '';
  const kind = declared.kind ?? declared.type;
  const text = typeof value === 'object' ? '' : String(value);
  const isSecret = kind === 'secret' || mayBeSecret(`${name} ${text}`);
  if (isSecret) remember(text, into);
  const isCopied = text !== '' && !isSecret && (kind === 'plain' || kind === 'config');
  if (!agent.set(`adapter.env.${name}`, isCopied ? text : { fromEnv: name }, variables, name) || isCopied)
    return;
  const remedy = declared.requirement === 'optional' ? 'set it there, or remove it' : 'set it there';
  into.note(variables.file, `${variables.pathOf(name)} comes from the reconciler's environment: ${remedy}`);
}

function remember(secret: unknown, into: Conversion): void {
  if (typeof secret === 'string') into.secrets.add(secret);
}
