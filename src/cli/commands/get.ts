import { hasState } from '../../system/state-folder.ts';
import { kindNamed } from '../../views/kind-names.ts';
import { LISTS, type ListKind, type ListQuery, PAGE_SIZE } from '../../views/lists.ts';
import { type CommonOptions, locate } from '../options.ts';
import { note, print, printJson } from '../output.ts';
import { readState } from '../read-state.ts';
import { renderList } from '../render/lists.ts';

interface GetOptions extends CommonOptions {
  issue?: string;
  all?: boolean;
}

export async function run([word = '', name]: string[], options: GetOptions): Promise<number> {
  const query: ListQuery = { name, issue: options.issue, limit: options.all ? 'all' : PAGE_SIZE };
  await show(kindNamed(word, LISTS), query, options);
  return 0;
}

async function show<K extends ListKind>(kind: K, query: ListQuery, options: CommonOptions): Promise<void> {
  const { items, before } = await readState(options, (db) => LISTS[kind](db, query));
  if (options.output === 'json') printJson(items);
  else if (items.length > 0) print(renderList(kind, items));
  else if (hasState(locate(options), options.db)) note(`No ${kind}.`);
  else note(`No ${kind}: nothing has been reconciled here. Run: reeve reconcile --once`);
  if (before !== null) note(`These are the newest ${items.length} ${kind}. For the rest, add --all.`);
}
