import { join, resolve } from 'node:path';
import { type Sight, statSeen } from '../system/sight.ts';
import { isEvidence } from './evidence/names.ts';

/** Whether a workspace has a file that a RunSpec asks for: by that very name, or else as a glob. */
export async function hasOutput(workspace: string, wanted: string, sight: Sight): Promise<boolean> {
  const isThere = (path: string) => statSeen(resolve(workspace, path), sight) !== null;
  // Evidence is written as the run ends, so a RunSpec that expects it is not kept waiting.
  if (isEvidence(wanted) || isThere(join(workspace, wanted))) return true;
  if (!/[*?[{]/.test(wanted)) return false;
  const { glob } = await import('tinyglobby');
  const found = await glob(wanted, { cwd: workspace, expandDirectories: false, followSymbolicLinks: false });
  // Reeve's own transcript.md is not the *.md that was asked of the agent.
  return found.some((file) => !isEvidence(file) && isThere(file));
}
