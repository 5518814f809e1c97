import { statSync } from 'node:fs';
import { priceOf } from '../../../reconciler/rules/pricing.ts';
import { isModelAdapter, modelOf } from '../../../specs/adapter-types.ts';
import type { AdapterConfig } from '../../../specs/kinds/adapter.ts';
import type { Resource } from '../../../specs/resource.ts';
import { adapterFor } from '../../adapters/index.ts';
import type { FlaggedFiles } from '../../runner/isolation/view.ts';
import { readInstructions } from '../../runner/prompt.ts';
import type { Command } from '../../system/isolation/sandbox.ts';
import { resolvePath } from '../../system/paths.ts';
import type { Places } from '../../system/places.ts';
import { findCommand } from '../../system/process/find-command.ts';
import { attempt, type Finding } from './check.ts';
import { checkIsolation } from './isolation.ts';
import { checkOpencodeModel, checkVersion } from './program.ts';
import { checkSecrets, type Resolved } from './secrets.ts';

/** These print tokens and no cost. */
const NEEDS_A_PRICE: readonly AdapterConfig['type'][] = ['codex_local', 'cursor', 'hermes_local'];

export async function checkAgent(
  agent: Resource<'Agent'>,
  all: Resource[],
  places: Places & FlaggedFiles,
): Promise<Finding[]> {
  const { adapter: config, instructionsFile } = agent.spec;
  const cwd = resolvePath(places.repoDir, config.cwd);
  const resolved = checkSecrets({ ...config.env, ...adapterFor(config).variables?.(config) }, places);
  const findings = [checkFolder(cwd), ...resolved.findings];
  if (findings[0]?.status === 'ok') findings.push(...(await checkProgram(agent, all, places, resolved)));
  if (instructionsFile) {
    findings.push(
      attempt('instructionsFile', () => {
        readInstructions(resolvePath(places.repoDir, instructionsFile));
        return instructionsFile;
      }),
    );
  }
  return [...findings, ...checkBudget(agent, all)];
}

function checkFolder(cwd: string): Finding {
  try {
    if (statSync(cwd).isDirectory()) return { check: 'cwd', status: 'ok', message: cwd };
  } catch {
    // Whatever the cause, a run could not start there.
  }
  return { check: 'cwd', status: 'failed', message: `${cwd} is not a folder; create it, or correct cwd` };
}

async function checkProgram(
  agent: Resource<'Agent'>,
  all: Resource[],
  places: Places & FlaggedFiles,
  { env, secrets }: Resolved,
): Promise<Finding[]> {
  const { adapter: config, isolation } = agent.spec;
  if (!('command' in config)) return [];
  const cwd = resolvePath(places.repoDir, config.cwd);
  // Every run has it on its PATH.
  const isReeve = config.command === 'reeve';
  const found = attempt('command', () =>
    isReeve ? 'reeve' : findCommand(config.command, { cwd, path: env.PATH }),
  );
  if (found.status !== 'ok') return [found];

  const bare = {
    command: isReeve ? process.execPath : found.message,
    args: config.args,
    cwd,
    env,
    graceSec: 0,
  };
  const { findings, confine } = isolation
    ? await checkIsolation(agent, all, places, bare)
    : { findings: [], confine: (command: Command) => command };
  // Any other program might take `--version` as its cue to do its work.
  if (!confine || isReeve || !isModelAdapter(config)) return [found, ...findings];

  const program = { ...confine(bare), secrets };
  const version = await checkVersion(program);
  const asksModel = config.type === 'opencode_local' && version.status !== 'failed';
  const model = asksModel && config.model ? [await checkOpencodeModel(program, config.model)] : [];
  return [found, ...findings, version, ...model];
}

/** A run whose cost is unknown adds nothing to any budget. */
function checkBudget({ name, spec }: Resource<'Agent'>, all: Resource[]): Finding[] {
  const { type } = spec.adapter;
  if (!NEEDS_A_PRICE.includes(type) && type !== 'claude_local') return [];
  const fleet = all.find((each) => each.kind === 'Fleet')?.spec;
  const runSpecs = new Set(
    all.map((each) => {
      const issue = each.kind === 'Issue' ? each.spec : each.kind === 'Routine' ? each.spec.issue : null;
      return issue?.assigneeAgent === name ? issue.runSpec : null;
    }),
  );
  const limits = [
    spec.budget && 'its budget',
    fleet?.budget && "the Fleet's budget",
    ...all.map(
      (each) =>
        each.kind === 'RunSpec' &&
        runSpecs.has(each.name) &&
        each.spec.budgets.maxCostUsd !== undefined &&
        `maxCostUsd of RunSpec ${each.name}`,
    ),
  ].filter(Boolean);
  if (limits.length === 0) return [];

  const model = modelOf(spec.adapter);
  if (priceOf(model, fleet?.prices ?? {}))
    return [{ check: 'budget', status: 'ok', message: 'the Fleet has a price for its tokens' }];
  const remedy = `add ${model ?? 'default'} to the Fleet's prices`;
  if (type === 'claude_local') {
    const message = `${type} reports no cost for a run that times out or is killed, so that escapes ${limits.join(' and ')}; ${remedy}`;
    return [{ check: 'budget', status: 'warning', message }];
  }
  const message = `${type} reports no cost, so ${limits.join(' and ')} cannot be enforced; ${remedy}`;
  return [{ check: 'budget', status: 'failed', message }];
}
