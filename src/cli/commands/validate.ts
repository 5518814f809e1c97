import { hasErrors } from '../../../specs/diagnostic.ts';
import { loadSpecs } from '../../../specs/load.ts';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import { diskTree } from '../../git/disk-tree.ts';
import { type CommonOptions, locate } from '../options.ts';
import { count, note, paint, print, printJson } from '../output.ts';

interface ValidateOptions extends CommonOptions {
  format?: 'text' | 'json';
}

/** `paths` are relative to the current folder, as a shell completes them, and are checked as one set. */
export async function run(paths: string[], options: ValidateOptions): Promise<number> {
  const { repoDir, specsPath, stateDir, ref } = locate(options);
  if (ref !== 'HEAD') note('note: validate reads the files on disk. To check a ref, use `reeve plan --ref`.');
  const tree =
    paths.length > 0 ? diskTree(process.cwd(), paths, stateDir) : diskTree(repoDir, [specsPath], stateDir);
  const { resources, diagnostics } = await loadSpecs(tree);
  const exitCode = hasErrors(diagnostics) ? 1 : 0;
  if (tree.files.length === 0) note('warning: found no *.yaml, *.yml or *.json file to check.');

  if ((options.format ?? options.output) === 'json') {
    printJson({ diagnostics });
    return exitCode;
  }
  for (const diagnostic of diagnostics) print(`${renderDiagnostic(diagnostic)}\n`);
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const warnings = diagnostics.length > errors ? `, ${count(diagnostics.length - errors, 'warning')}` : '';
  const verdict =
    errors > 0
      ? `${paint('red', 'Invalid:')} ${count(errors, 'error')}`
      : `${paint('green', 'Valid:')} ${count(resources.length, 'resource')}`;
  print(`${verdict} in ${count(tree.files.length, 'file')}${warnings}`);
  return exitCode;
}
