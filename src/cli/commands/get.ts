import { ReeveError } from '../../../specs/errors.ts';
import { oneLine, printable } from '../../../specs/printable.ts';
import { hasState } from '../../system/state-folder.ts';
import { kindNamed } from '../../views/kind-names.ts';
import { LISTS, type ListKind, type ListQuery, PAGE_SIZE } from '../../views/lists.ts';
import { DECLARED_KINDS, storedSpecs } from '../../views/stored-specs.ts';
import { type CommonOptions, locate } from '../options.ts';
import { note, print, printJson } from '../output.ts';
import { readState } from '../read-state.ts';
import { renderList } from '../render/lists.ts';

interface GetOptions extends CommonOptions {
  issue?: string;
  all?: boolean;
  spec?: boolean;
}

export async function run([word = '', name]: string[], options: GetOptions): Promise<number> {
  const query: ListQuery = { name, issue: options.issue, limit: options.all ? 'all' : PAGE_SIZE };
  if (options.spec) await showSpecs(word, name, options);
  else await show(kindNamed(word, LISTS), query, options);
  return 0;
}

async function show<K extends ListKind>(kind: K, query: ListQuery, options: CommonOptions): Promise<void> {
  const { items, before } = await readState(options, (db) => LISTS[kind](db, query, locate(options)));
  if (options.output === 'json') printJson(items);
  else if (items.length > 0) print(renderList(kind, items));
  else if (hasState(locate(options), options.db)) note(`No ${kind}.`);
  else note(`No ${kind}: nothing has been reconciled here. Run: reeve reconcile --once`);
  if (before !== null) note(`These are the newest ${items.length} ${kind}. For the rest, add --all.`);
}

async function showSpecs(word: string, name: string | undefined, options: GetOptions): Promise<void> {
  if (options.issue !== undefined)
    throw new ReeveError(
      'usage',
      '--spec does not go with --issue. For its spec: reeve get issue NAME --spec',
    );
  const kind = kindNamed(word, DECLARED_KINDS);
  const specs = await readState(options, (db) => storedSpecs(db, DECLARED_KINDS[kind], name));
  if (options.output === 'json') return printJson(specs.map(({ document }) => document));
  if (specs.length === 0) return note(`No ${kind} in the applied revision.`);
  const { stringify } = await import('yaml');
  // An escape means what its character does only between double quotes.
  const asYaml = (document: object) => {
    const text = stringify(document, { lineWidth: 0 });
    return printable(text) === text
      ? text
      : printable(
          stringify(document, { lineWidth: 0, defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN' }),
        );
  };
  const texts = specs.map(
    ({ file, isRemoved, document }) =>
      `# ${isRemoved ? 'Removed from' : 'From'} ${oneLine(file)}\n${asYaml(document)}`,
  );
  print(texts.join('---\n').slice(0, -1));
}
