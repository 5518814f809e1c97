import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Start } from '../adapter.ts';
import { DENY, HOOK_TIMEOUT_SEC, REFUSED } from './protocol.ts';

type Site = Pick<Start, 'reeve' | 'folder'>;

/**
 * Before OpenCode loads any plugin it installs a package, which Reeve's does not need. With no registry
 * in reach, npm's usual patience would stall each run for minutes.
 */
const IMPATIENT_NPM = { npm_config_fetch_retries: '0', npm_config_fetch_timeout: '10000' };

/** Writes an OpenCode plugin. The program must start with `env`, which the plugin keeps from the agent's shell. */
export function writeOpencodePlugin(site: Site & Pick<Start, 'env'>): {
  url: string;
  env: Record<string, string>;
} {
  const env = Object.fromEntries(Object.entries(IMPATIENT_NPM).filter(([name]) => !(name in site.env)));
  const file = writeModule(
    site,
    'hooks.mjs',
    `for (const name of ${JSON.stringify(Object.keys(env))}) delete process.env[name];

export const reeve = async () => ({
  async 'tool.execute.before'({ tool, callID }, { args }) {
    const refusal = await hook('PreToolUse', tool, callID, { tool_input: args });
    if (refusal) throw new Error(refusal);
  },
  async 'tool.execute.after'({ tool, callID }, result) {
    await hook('PostToolUse', tool, callID, { tool_response: result?.output });
  },
});`,
  );
  return { url: pathToFileURL(file).href, env };
}

/** Writes a pi extension, and returns its path. */
export function writePiExtension(site: Site): string {
  return writeModule(
    site,
    'hooks.js',
    `export default function (pi) {
  pi.on('tool_call', async ({ toolName, toolCallId, input }) => {
    const reason = await hook('PreToolUse', toolName, toolCallId, { tool_input: input });
    return reason ? { block: true, reason } : undefined;
  });
  pi.on('tool_result', async ({ toolName, toolCallId, content = [], isError }) => {
    const text = content.map((part) => part.text ?? '').join('');
    const event = isError ? 'PostToolUseFailure' : 'PostToolUse';
    await hook(event, toolName, toolCallId, isError ? { error: text } : { tool_response: text });
  });
}`,
  );
}

/** `body` may use `hook`, which runs `reeve hook` and resolves to the refusal or to null. */
function writeModule({ reeve, folder }: Site, name: string, body: string): string {
  const file = join(folder, name);
  writeFileSync(
    file,
    `import { execFile } from 'node:child_process';

function hook(hook_event_name, tool_name, tool_use_id, details) {
  return new Promise((resolve) => {
    const limits = { timeout: ${HOOK_TIMEOUT_SEC * 1000}, killSignal: 'SIGKILL' };
    const { stdin } = execFile(${JSON.stringify(reeve)}, ['hook'], limits, (error, _, stderr) =>
      resolve(error && (error.code === ${DENY} && stderr.trim() || '${REFUSED}: ' + error.message)),
    );
    stdin.on('error', () => {}).end(JSON.stringify({ hook_event_name, tool_name, tool_use_id, ...details }));
  });
}

${body}
`,
  );
  return file;
}
