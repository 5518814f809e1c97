import type { AdapterConfig, AdapterOf } from '../../specs/kinds/adapter.ts';
import type { Adapter } from './adapter.ts';
import { claudeAdapter } from './claude.ts';
import { codexAdapter } from './codex.ts';
import { cursorAdapter } from './cursor.ts';
import { hermesAdapter } from './hermes.ts';
import { httpAdapter } from './http.ts';
import { openClawAdapter } from './openclaw.ts';
import { opencodeAdapter } from './opencode.ts';
import { piAdapter } from './pi.ts';
import { processAdapter } from './process.ts';

const ADAPTERS: { [Type in AdapterConfig['type']]: Adapter<AdapterOf<Type>> } = {
  cursor: cursorAdapter,
  hermes_local: hermesAdapter,
  openclaw_gateway: openClawAdapter,
  http: httpAdapter,
  process: processAdapter,
  claude_local: claudeAdapter,
  codex_local: codexAdapter,
  opencode_local: opencodeAdapter,
  pi_local: piAdapter,
};

export function adapterFor({ type }: AdapterConfig): Adapter {
  return ADAPTERS[type];
}
