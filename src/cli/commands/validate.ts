import { dirname, relative, resolve } from 'node:path';
import { type Diagnostic, hasErrors } from '../../../specs/diagnostic.ts';
import { loadSpecs } from '../../../specs/load.ts';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import { diskTree } from '../../git/disk-tree.ts';
import { topFolder } from '../../git/top-folder.ts';
import { type CommonOptions, locateSpecs } from '../options.ts';
import { count, note, paint, print, printJson, printWorkflowCommand } from '../output.ts';
import { renderAnnotation } from '../render/annotations.ts';
import { sarifLog } from '../render/sarif.ts';

interface ValidateOptions extends CommonOptions {
  format?: 'text' | 'json' | 'github' | 'sarif';
  strict?: boolean;
}

/** `paths` are relative to the current folder, as a shell completes them, and are checked as one set. */
export async function run(paths: string[], options: ValidateOptions): Promise<number> {
  const { repoDir, specsPath, stateDir, ref, remote } = locateSpecs(options);
  if (ref && ref !== 'HEAD' && !remote)
    note('note: validate reads the files on disk. To check a ref, use `reeve plan --ref`.');
  const baseDir = paths.length > 0 ? process.cwd() : repoDir;
  const isRemote = remote && paths.length === 0;
  const tree = isRemote
    ? await (await import('../../git/remote-tree.ts')).fetchTree(remote, specsPath)
    : diskTree(baseDir, paths.length > 0 ? paths : [specsPath], stateDir, options.worktree);
  const { resources, diagnostics } = await loadSpecs(tree);
  const fails = hasErrors(diagnostics) || (options.strict === true && diagnostics.length > 0);
  if (tree.files.length === 0) note('warning: found no *.yaml, *.yml or *.json file to check.');

  const format = options.format ?? options.output;
  const fromTop = () =>
    isRemote ? diagnostics : diagnostics.map((each) => ({ ...each, file: pathFromTop(baseDir, each.file) }));
  if (format === 'json') printJson({ diagnostics });
  else if (format === 'sarif') printJson(sarifLog(fromTop()));
  else {
    if (format === 'github') for (const each of fromTop()) printWorkflowCommand(renderAnnotation(each));
    else for (const each of diagnostics) print(`${renderDiagnostic(each)}\n`);
    print(summary(diagnostics, resources.length, tree.files.length, fails));
  }
  return fails ? 1 : 0;
}

/** A forge places an annotation by the file's path in the repository. */
function pathFromTop(baseDir: string, file: string): string {
  const place = resolve(baseDir, file);
  const top = topFolder(dirname(place));
  return top === null ? file : relative(top, place);
}

function summary(diagnostics: Diagnostic[], resources: number, files: number, fails: boolean): string {
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const warnings = count(diagnostics.length - errors, 'warning');
  const where = `in ${count(files, 'file')}`;
  if (fails && errors === 0) return `${paint('red', 'Refused by --strict:')} ${warnings} ${where}`;
  const verdict = fails
    ? `${paint('red', 'Invalid:')} ${count(errors, 'error')}`
    : `${paint('green', 'Valid:')} ${count(resources, 'resource')}`;
  return `${verdict} ${where}${diagnostics.length > errors ? `, ${warnings}` : ''}`;
}
