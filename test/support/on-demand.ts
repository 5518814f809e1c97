import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Not under the home folder: for root, PostgreSQL runs as another user, who must reach its programs. */
export function cacheFolder(): string {
  const cache = join(tmpdir(), `reeve-bench-peers-${process.getuid?.()}`);
  mkdirSync(cache, { recursive: true, mode: 0o755 });
  assert.equal(lstatSync(cache).uid, process.getuid?.(), `${cache} belongs to another user`);
  return cache;
}

/** Installs packages that only one command needs, outside the project, and returns a `require` that finds them. */
export function installOnDemand(name: string, packages: string[]) {
  const folder = join(cacheFolder(), name);
  mkdirSync(folder, { recursive: true, mode: 0o755 });
  const marker = join(folder, encodeURIComponent(packages.join()));
  if (!existsSync(marker)) {
    console.log(`Installing ${packages.join(' and ')} in ${folder}`);
    writeFileSync(join(folder, 'package.json'), '{ "private": true }');
    const quietly = ['--no-audit', '--no-fund', '--ignore-scripts'];
    execFileSync('npm', ['install', '--prefix', folder, ...quietly, ...packages]);
    writeFileSync(marker, '');
  }
  return createRequire(join(folder, 'package.json'));
}
