import { ReeveError } from '../../../specs/errors.ts';
import type { LoadedSpecs } from '../../../specs/load.ts';
import type { Resource } from '../../../specs/resource.ts';
import { didYouMean } from '../../../specs/suggest.ts';
import { splitToolName } from '../../../specs/tool-name.ts';
import type { FlaggedFiles } from '../../runner/isolation/view.ts';
import { urlOf } from '../../service/notifications/post.ts';
import { configuredProxy } from '../../system/http/proxy.ts';
import type { Places } from '../../system/places.ts';
import { findCommand } from '../../system/process/find-command.ts';
import { checkAgent } from './agent.ts';
import { attempt, type Finding } from './check.ts';
import { checkSecrets } from './secrets.ts';

export interface Check extends Finding {
  /** `specs`, `state`, `network`, `agent/NAME`, `tool/NAME`, `project/NAME` or `notification/NAME`. */
  subject: string;
}

export const about = (subject: string, findings: Finding[]): Check[] =>
  findings.map((finding) => ({ subject, ...finding }));

/** Checks the agents in `names` with their Tools and Projects, or everything if there are none. */
export async function* examine(
  specs: LoadedSpecs,
  found: { specs: Finding[]; state: Finding[] },
  names: string[],
  places: Places & FlaggedFiles,
): AsyncIterable<Check> {
  const { resources } = specs;
  const soundness = checkSpecs(specs);
  const declared = resources.filter((each) => each.kind === 'Agent');
  if (soundness.status === 'ok')
    refuseUnknown(
      names,
      declared.map(({ name }) => name),
    );
  yield* about('specs', [soundness, ...found.specs]);
  yield* about('state', found.state);
  if (process.env.REEVE_PROXY?.trim())
    yield* about('network', [attempt('proxy', () => `requests go through ${configuredProxy()?.host}`)]);

  const agents = declared.filter(({ name }) => names.length === 0 || names.includes(name));
  for (const agent of agents) yield* about(`agent/${agent.name}`, await checkAgent(agent, resources, places));
  const listed = new Set(agents.flatMap(({ spec }) => spec.tools.map((name) => splitToolName(name).tool)));
  for (const tool of resources.filter((each) => each.kind === 'Tool'))
    if (names.length === 0 || listed.has(tool.name))
      yield* about(`tool/${tool.name}`, checkTool(tool, places));
  for (const project of resources.filter((each) => each.kind === 'Project')) {
    if (names.length > 0 && !agents.some(({ spec }) => spec.project === project.name)) continue;
    const { checkProject } = await import('./project.ts');
    yield* about(`project/${project.name}`, await checkProject(project, places));
  }
  const fleet = resources.find((each) => each.kind === 'Fleet');
  for (const [name, target] of Object.entries((names.length === 0 && fleet?.spec.notifications) || {})) {
    const url = urlOf(name, target, places);
    yield* about(`notification/${name}`, [
      url instanceof URL
        ? { check: 'url', status: 'ok', message: 'it has a URL; nothing was sent' }
        : { check: 'url', status: 'failed', message: url.error },
    ]);
  }
}

function refuseUnknown(names: string[], declared: string[]): void {
  const unknown = names.find((name) => !declared.includes(name));
  if (unknown === undefined) return;
  const hint = didYouMean(unknown, declared);
  throw new ReeveError('not_found', `no agent named "${unknown}" is declared${hint ? `; ${hint}` : ''}`);
}

function checkSpecs({ resources, diagnostics }: LoadedSpecs): Finding {
  const error = diagnostics.find(({ severity }) => severity === 'error');
  if (error) {
    const message = `${error.file}:${error.line}: ${error.message}. See every problem with: reeve validate`;
    return { check: 'valid', status: 'failed', message };
  }
  return resources.length === 0
    ? { check: 'valid', status: 'warning', message: 'nothing is declared. Start with: reeve init' }
    : { check: 'valid', status: 'ok', message: 'the files have no error' };
}

/** Starts nothing: a Tool's command is its effect. */
function checkTool({ spec }: Resource<'Tool'>, places: Places): Finding[] {
  const { findings, env } = checkSecrets(spec.env, places);
  const programs = Object.entries({ command: spec.command ?? spec.mcp?.command, verify: spec.verify });
  return [
    ...programs.flatMap(([check, words]) =>
      words
        ? [attempt(check, () => findCommand(words[0] ?? '', { cwd: places.repoDir, path: env.PATH }))]
        : [],
    ),
    ...findings,
    ...checkSecrets({ ...spec.http?.headers, ...spec.mcp?.headers }, places).findings,
  ];
}
