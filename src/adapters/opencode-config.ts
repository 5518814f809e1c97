import { ReeveError } from '../../specs/errors.ts';
import { isMapping, type Mapping } from '../../specs/mapping.ts';
import type { Start } from './adapter.ts';
import { writeOpencodePlugin } from './hooks/plugins.ts';
import { reeveServer } from './reeve-server.ts';

// Each matches a whole string first, so that nothing inside one is touched.
const COMMENT = /("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g;
const TRAILING_COMMA = /("(?:[^"\\]|\\.)*")|,(?=\s*[}\]])/g;

export function opencodeEnv(start: Start): Record<string, string> {
  const { url, env } = writeOpencodePlugin(start);
  return { ...env, OPENCODE_CONFIG_CONTENT: JSON.stringify(opencodeConfig(start, url)) };
}

/** The agent's own OPENCODE_CONFIG_CONTENT, with Reeve's server, its plugin and the job's workspace added. */
function opencodeConfig(start: Start, plugin: string): Mapping {
  const own = parseConfig(start.env.OPENCODE_CONFIG_CONTENT?.trim() || '{}');
  const { command, args, callTimeoutSec } = reeveServer(start);
  const reeve = { type: 'local', command: [command, ...args], timeout: callTimeoutSec * 1000 };
  const permission = rulesOf(own.permission);
  return {
    ...own,
    plugin: [own.plugin ?? [], plugin].flat(),
    mcp: { ...(isMapping(own.mcp) && own.mcp), reeve },
    // The last rule that matches wins.
    permission: {
      ...permission,
      external_directory: { ...rulesOf(permission.external_directory), [`${start.workspace}/*`]: 'allow' },
      'reeve_*': 'allow',
    },
  };
}

/** A bare action is short for one rule that matches everything. */
function rulesOf(value: unknown): Mapping {
  if (typeof value === 'string') return { '*': value };
  return isMapping(value) ? value : {};
}

/** OpenCode allows comments and trailing commas. The text may hold keys, so an error never quotes it. */
function parseConfig(text: string): Mapping {
  let config: unknown;
  try {
    config = JSON.parse(text.replace(COMMENT, '$1').replace(TRAILING_COMMA, '$1'));
  } catch {
    config = null;
  }
  if (isMapping(config)) return config;
  throw new ReeveError(
    'refused',
    "OPENCODE_CONFIG_CONTENT is not a JSON object; correct it in the adapter's env",
  );
}
