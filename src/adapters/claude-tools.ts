import type { AdapterOf } from '../../specs/kinds/adapter.ts';

type Config = AdapterOf<'claude_local'>;

const REEVE = 'mcp__reeve';
const EVERY_SERVER = 'mcp__*';

const isMcp = (tool: string) => tool.startsWith('mcp__');

/** The options that say which tools Claude has, and which it may use unasked. Its subagents inherit them. */
export function toolOptions(config: Config): string[] {
  const { tools, allowedTools, disallowedTools = [] } = config;
  // Claude would take Reeve's own tools away with the rest.
  const denied = disallowedTools.filter((rule) => rule !== EVERY_SERVER);
  return [
    ...(tools ? ['--tools', tools.filter((tool) => !isMcp(tool)).join(',')] : []),
    ...(mcpLimit(config)?.length === 0 ? ['--strict-mcp-config'] : []),
    ...(denied.length > 0 ? ['--disallowedTools', ...denied] : []),
    ...['--allowedTools', REEVE, ...allowedTools],
    ...(config.bypassPermissions
      ? ['--dangerously-skip-permissions']
      : ['--permission-mode', modeOf(config)]),
  ];
}

/** `acceptEdits` also approves `touch`, `rm` and the like in Bash, so it is only for an agent that may edit. */
function modeOf({ tools, disallowedTools }: Config): string {
  const has = (tool: string) => (tools?.includes(tool) ?? true) && !disallowedTools?.includes(tool);
  return has('Write') || has('Edit') ? 'acceptEdits' : 'dontAsk';
}

/** `--tools` leaves MCP tools alone. This pattern matches those that a hook must refuse, if there is a limit. */
export function unlistedMcpTools(config: Config): string | undefined {
  const patterns = mcpLimit(config)?.map((name) => name.replaceAll('*', '.*'));
  return patterns && `^(?!(?:${[REEVE, ...patterns].join('|')})(?:__.*)?$)mcp__.*`;
}

/** The only MCP servers and tools that the agent has, beside Reeve's. */
function mcpLimit({ tools, disallowedTools }: Config): string[] | undefined {
  return disallowedTools?.includes(EVERY_SERVER) ? [] : tools?.filter(isMcp);
}
