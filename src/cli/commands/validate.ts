import { dirname, relative, resolve } from 'node:path';
import { type Diagnostic, hasErrors } from '../../../specs/diagnostic.ts';
import { renderDiagnostic } from '../../../specs/render-diagnostic.ts';
import { reviewOnDisk } from '../../git/review.ts';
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
  const location = locateSpecs(options);
  const { repoDir, specsPath, ref, remote } = location;
  if (ref && ref !== 'HEAD' && !remote)
    note('note: validate reads the files on disk. To check a ref, use `reeve plan --ref`.');
  const baseDir = paths.length > 0 ? process.cwd() : repoDir;
  const isRemote = remote && paths.length === 0;
  const { resources, diagnostics, fileCount } = isRemote
    ? await (await import('../../git/remote-tree.ts')).reviewRemote(remote, specsPath)
    : await reviewOnDisk(location, paths);
  const fails = hasErrors(diagnostics) || (options.strict === true && diagnostics.length > 0);
  if (fileCount === 0) note('warning: found no *.yaml, *.yml or *.json file to check.');

  const format = options.format ?? options.output;
  const fromTop = () =>
    isRemote ? diagnostics : diagnostics.map((each) => ({ ...each, file: pathFromTop(baseDir, each.file) }));
  if (format === 'json') printJson({ diagnostics });
  else if (format === 'sarif') printJson(sarifLog(fromTop()));
  else {
    if (format === 'github') annotate(fromTop());
    else for (const each of diagnostics) print(`${renderDiagnostic(each)}\n`);
    print(summary(diagnostics, resources.length, fileCount, fails));
  }
  return fails ? 1 : 0;
}

/** GitHub shows only ten annotations of each severity, and logs each without its place. */
function annotate(diagnostics: Diagnostic[]): void {
  for (const each of diagnostics) printWorkflowCommand(renderAnnotation(each));
  for (const each of diagnostics) note(`${renderDiagnostic(each)}\n`);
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
