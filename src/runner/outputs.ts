import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isEvidence } from './evidence/names.ts';

/** Whether a workspace has a file that a RunSpec asks for: by that very name, or else as a glob. */
export async function hasOutput(workspace: string, wanted: string): Promise<boolean> {
  // Evidence is written as the run ends, so a RunSpec that expects it is not kept waiting.
  if (isEvidence(wanted) || existsSync(join(workspace, wanted))) return true;
  if (!/[*?[{]/.test(wanted)) return false;
  const { glob } = await import('tinyglobby');
  const found = await glob(wanted, { cwd: workspace, expandDirectories: false, followSymbolicLinks: false });
  // Reeve's own transcript.md is not the *.md that was asked of the agent.
  return found.some((file) => !isEvidence(file));
}
