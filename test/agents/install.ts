import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where the real programs are kept between runs of the suite. */
export const CACHE = resolve(
  process.env.REEVE_AGENT_CLIS ||
    join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'reeve-agent-clis'),
);

/** Packages by folder. pi 1 has a folder of its own, with the newer Node that it needs. */
const PINNED = {
  '.': {
    '@anthropic-ai/claude-code': '2.1.353',
    '@openai/codex': '0.177.3',
    'opencode-ai': '1.19.5',
    '@earendil-works/pi-coding-agent': '0.74.2',
  },
  'pi-1': { '@earendil-works/pi-coding-agent': '1.10.0', node: '24.21.0' },
};

export default function install() {
  for (const [folder, packages] of Object.entries(PINNED)) {
    const cwd = join(CACHE, folder);
    const missing = Object.entries(packages).filter(([name, version]) => installed(cwd, name) !== version);
    if (missing.length === 0) continue;
    mkdirSync(cwd, { recursive: true });
    if (!existsSync(join(cwd, 'package.json')))
      writeFileSync(join(cwd, 'package.json'), '{"private":true}\n');
    const wanted = missing.map(([name, version]) => `${name}@${version}`);
    execFileSync('npm', ['install', '--prefix', cwd, '--no-audit', '--no-fund', '--save-exact', ...wanted], {
      cwd,
      stdio: 'inherit',
    });
  }
}

function installed(folder: string, name: string) {
  const manifest = join(folder, 'node_modules', name, 'package.json');
  return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version;
}
