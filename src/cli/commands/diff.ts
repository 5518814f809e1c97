import { oneLine, printable } from '../../../specs/printable.ts';
import { openState } from '../../system/state-folder.ts';
import { issueDiff } from '../../views/diff.ts';
import { patchLines } from '../../views/patch-lines.ts';
import { type CommonOptions, locate } from '../options.ts';
import { note, paint, print, printJson } from '../output.ts';

const STYLES = { file: 'bold', header: 'dim', hunk: 'cyan', added: 'green', removed: 'red' } as const;

export async function run([name = '']: string[], options: CommonOptions): Promise<number> {
  const places = locate(options);
  const store = await openState(places, options.db);
  const diff = await issueDiff(store, places, name).finally(() => store.close());
  if (options.output === 'json') {
    printJson(diff);
    return 0;
  }
  const lines = patchLines(diff.patch).map(({ kind, text }) =>
    kind === 'same' ? printable(text) : paint(STYLES[kind], printable(text)),
  );
  if (lines.length > 0) print(lines.join('\n'));
  if (diff.truncated) note(`warning: this is not all of the change. See it in ${oneLine(diff.clone ?? '')}`);
  else if (lines.length === 0) note(`Issue ${name} has changed no file.`);
  return 0;
}
