import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { isMapping, type Mapping } from '../../../specs/mapping.ts';
import { decodeText } from '../../../specs/parse/decode.ts';
import { realPath, resolvePath } from '../../system/paths.ts';
import { shellQuote } from '../../system/process/shell-quote.ts';
import { SEES_ALL, type Sight, withSeen } from '../../system/sight.ts';
import type { Start } from '../adapter.ts';
import { DENY, HOOK_TIMEOUT_SEC, REFUSED } from './protocol.ts';

/**
 * The agent's `extraArgs`, with Reeve's hooks added. Claude Code heeds only one `--settings`, so the
 * agent's own is merged into Reeve's. A tool whose name matches the pattern `unlisted` is refused.
 */
export function withClaudeHooks(
  extraArgs: string[],
  { reeve, folder, cwd, briefing }: Pick<Start, 'reeve' | 'folder' | 'cwd' | 'briefing'>,
  unlisted?: string,
): string[] {
  if (extraArgs.includes('--bare')) {
    throw new ReeveError(
      'refused',
      '--bare turns off the hook that guards built-in tools; remove it from extraArgs',
    );
  }
  const words = extraArgs.flatMap((word) => /^(--settings)=(.*)$/s.exec(word)?.slice(1) ?? word);
  const at = words.lastIndexOf('--settings');
  const own = at < 0 ? {} : readSettings(words[at + 1] ?? '', cwd, Boolean(briefing.run.config.isolation));
  const hooks = isMapping(own.hooks) ? own.hooks : {};

  // The shell turns a hook that crashes, or cannot start, into a refusal.
  const refuse = `{ [ $? = ${DENY} ] || echo '${REFUSED}: its hook crashed.' >&2; exit ${DENY}; }`;
  const onError = { PreToolUse: refuse, PostToolUse: 'true', PostToolUseFailure: 'true' };
  for (const [event, ending] of Object.entries(onError)) {
    const hook = {
      type: 'command',
      command: `${shellQuote(reeve)} hook || ${ending}`,
      timeout: HOOK_TIMEOUT_SEC,
    };
    hooks[event] = [hooks[event] ?? [], { matcher: '^(?!mcp__reeve__).*', hooks: [hook] }].flat();
  }
  if (unlisted) {
    const command = `echo '${REFUSED}: it is not among the tools of this agent.' >&2; exit ${DENY}`;
    hooks.PreToolUse = [
      hooks.PreToolUse,
      { matcher: unlisted, hooks: [{ type: 'command', command }] },
    ].flat();
  }
  const file = join(folder, 'claude-settings.json');
  // These outrank the settings of the user and the project, where hooks may be switched off.
  writeFileSync(file, JSON.stringify({ ...own, hooks, disableAllHooks: false }), { mode: 0o600 });
  const rest = words.filter((word, index) => word !== '--settings' && words[index - 1] !== '--settings');
  return ['--settings', file, ...rest];
}

/** Settings may hold keys, so an error never quotes them. The run is given a copy, and may have left a link here. */
function readSettings(value: string, cwd: string, isIsolated: boolean): Mapping {
  const sight: Sight = isIsolated ? (real) => real === resolvePath(realPath(cwd), value) : SEES_ALL;
  try {
    const json = value.trimStart().startsWith('{')
      ? value
      : decodeText(
          withSeen(resolvePath(cwd, value), sight, (held, stats) =>
            stats.isFile() ? readFileSync(held) : Buffer.alloc(0),
          ),
          Error,
        );
    const settings: unknown = JSON.parse(json);
    if (isMapping(settings)) return settings;
  } catch {
    // Every cause has the same remedy.
  }
  throw new ReeveError(
    'refused',
    `--settings in extraArgs is neither a JSON object nor a readable file of one${isIsolated ? ', with no link in its path' : ''}; correct it`,
  );
}
