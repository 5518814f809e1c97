import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../support/build.ts';
import { cacheFolder } from '../support/on-demand.ts';

const RELEASE = '4bedefe63980fc90cbc6c2b3a446c9f19484f100';

/** The release's package, built from git history with its own lock file. Each Node gets its own, for the bytecode. */
export function releasePackage(): string {
  const folder = join(cacheFolder(), `reeve-${RELEASE.slice(0, 7)}-node-${process.version}`);
  if (existsSync(folder)) return folder;
  const archive = spawnSync('git', ['archive', RELEASE], { cwd: PROJECT_ROOT, maxBuffer: 2 ** 28 });
  if (archive.status !== 0)
    throw new Error(`this clone lacks the release, ${RELEASE}. Fetch it with: git fetch --unshallow`);

  console.log(`Building the release in ${folder}`);
  const draft = mkdtempSync(`${folder}.`);
  try {
    execFileSync('tar', ['-x'], { cwd: draft, input: archive.stdout });
    execFileSync('npm', ['run', 'build'], { cwd: draft, stdio: 'pipe' });
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
