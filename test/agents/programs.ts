import { join } from 'node:path';
import { CACHE } from './install.ts';

interface Setup {
  adapter: Record<string, unknown>;
  /** The program's own configuration, by path from the home folder. */
  files?: Record<string, string>;
}

export interface Program {
  name: string;
  /** Points the program at the mock model, with its own retries turned down. */
  setup(url: string): Setup;
  /** What holds its conversations, from the home folder. */
  sessions: string;
  /** What one request to the mock costs by the program's own account. */
  costUsd: number | null;
  /** The built-in tool call that writes a file. */
  write(path: string): [tool: string, args: object];
}

const bin = (name: string, folder = '.') => join(CACHE, folder, 'node_modules/.bin', name);
const switchedOn = (...names: string[]) => Object.fromEntries(names.map((name) => [name, '1']));

export const claude: Program = {
  name: 'claude',
  setup: (url) => ({
    adapter: {
      type: 'claude_local',
      command: bin('claude'),
      env: {
        ANTHROPIC_BASE_URL: url,
        ANTHROPIC_API_KEY: 'dummy',
        CLAUDE_CODE_MAX_RETRIES: '0',
        ...switchedOn('CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC', 'DISABLE_AUTOUPDATER'),
        ...switchedOn('DISABLE_TELEMETRY', 'DISABLE_ERROR_REPORTING'),
      },
    },
  }),
  sessions: '.claude/projects',
  costUsd: 0.000608,
  write: (path) => ['Write', { file_path: path, content: 'written\n' }],
};

export const codex: Program = {
  name: 'codex',
  setup: (url) => ({
    adapter: { type: 'codex_local', command: bin('codex'), env: { MOCK_API_KEY: 'dummy' } },
    files: {
      '.codex/config.toml': `model = "mock-model"
model_provider = "mock"
check_for_update_on_startup = false
analytics.enabled = false
features = { plugins = false, apps = false }
# The test's folders are temporary ones, which the sandbox would otherwise leave open.
sandbox_workspace_write = { exclude_slash_tmp = true, exclude_tmpdir_env_var = true }
[model_providers.mock]
name = "mock"
base_url = "${url}/v1"
env_key = "MOCK_API_KEY"
wire_api = "responses"
request_max_retries = 0
stream_max_retries = 0
`,
    },
  }),
  sessions: '.codex/sessions',
  costUsd: null,
  write: (path) => [
    'exec_command',
    { cmd: `apply_patch <<'END'\n*** Begin Patch\n*** Add File: ${path}\n+written\n*** End Patch\nEND` },
  ],
};

export const opencode: Program = {
  name: 'opencode',
  setup: (url) => ({
    adapter: {
      type: 'opencode_local',
      command: bin('opencode'),
      model: 'mock/m1',
      env: {
        ...switchedOn('OPENCODE_DISABLE_AUTOUPDATE', 'OPENCODE_DISABLE_MODELS_FETCH'),
        ...switchedOn('OPENCODE_DISABLE_DEFAULT_PLUGINS', 'OPENCODE_DISABLE_LSP_DOWNLOAD'),
        // It would otherwise fetch its plugin package into each new home folder.
        npm_config_offline: 'true',
        npm_config_registry: url,
        OPENCODE_CONFIG_CONTENT: JSON.stringify({
          share: 'disabled',
          enabled_providers: ['mock'],
          provider: {
            mock: {
              npm: '@ai-sdk/openai-compatible',
              options: { baseURL: `${url}/v1`, apiKey: 'dummy' },
              models: { m1: { cost: { input: 1, output: 2, cache_read: 0.1 } } },
            },
          },
        }),
      },
    },
  }),
  sessions: '.local/share/opencode',
  costUsd: 0.000124,
  write: (path) => ['write', { filePath: path, content: 'written\n' }],
};

function pi(name: string, program: object): Program {
  const models = [{ id: 'm1', cost: { input: 1, output: 2, cacheRead: 0.1, cacheWrite: 0 } }];
  return {
    name,
    setup: (url) => ({
      adapter: {
        type: 'pi_local',
        ...program,
        model: 'mock/m1',
        env: { ...switchedOn('PI_OFFLINE', 'PI_SKIP_VERSION_CHECK'), PI_TELEMETRY: '0' },
      },
      files: {
        '.pi/agent/settings.json': JSON.stringify({ retry: { enabled: false, provider: { maxRetries: 0 } } }),
        '.pi/agent/models.json': JSON.stringify({
          providers: { mock: { baseUrl: `${url}/v1`, api: 'openai-completions', apiKey: 'dummy', models } },
        }),
      },
    }),
    sessions: 'repo/.reeve/adapters/pi_local',
    costUsd: 0.000124,
    write: (path) => ['write', { path, content: 'written\n' }],
  };
}

export const PROGRAMS = [
  opencode,
  claude,
  codex,
  pi('pi 0.74', { command: bin('pi') }),
  pi('pi 1.10', { command: bin('node', 'pi-1'), args: [bin('pi', 'pi-1')] }),
];
