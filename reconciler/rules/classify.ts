import type { FleetSpec } from '../../specs/kinds/fleet.ts';
import { splitToolName } from '../../specs/tool-name.ts';
import type { Call, SideEffect } from '../../state/tables/calls.ts';

/** What an MCP server says of one of its tools. */
export interface Annotations {
  readOnlyHint?: boolean;
  destructiveHint?: boolean;
  idempotentHint?: boolean;
  openWorldHint?: boolean;
}

const vocabulary = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/));

/** Writing verbs that reach other people, whatever they are applied to. */
const SENDS = vocabulary('send resend post upload invite publish comment reply forward notify submit');

const WRITES = vocabulary(`${[...SENDS].join(' ')}
  create update delete patch merge archive label move mark assign add remove set write put insert upsert
  append edit modify replace rename save destroy purge erase cancel approve reject revoke pay subscribe
  unsubscribe unassign unarchive enable disable reset remember forget`);

/** Verbs that are often nouns too: `get_charge` reads, and `charge_list` may not. */
const OTHER_ACTIONS = vocabulary(`
  apply blast book build buy call charge clear close commit copy deploy drop email empty exec execute flag
  grant import index join kill launch leave lock make order pop push refresh refund register release
  restart restore run schedule sell share sign start stop store sync toggle transfer trigger wipe
  abort activate commence confirm finalize flush ingest initiate pause persist promote prune queue enqueue
  rebuild reindex resume retry teardown terminate`);

const CRAWLS = vocabulary('crawl scrape');
const READS_OR_NOUNS = vocabulary('list search read crawl scrape');
const READS = vocabulary(`get fetch retrieve describe ${[...READS_OR_NOUNS].join(' ')}`);
const CONJUNCTIONS = vocabulary('and or then');
const DESTINATIONS = vocabulary('to into');
const MEMORY = vocabulary('memory memories remember memorize');

/** Verbs that read a memory, and may write elsewhere: `recall_email`, or a `query` that is any SQL. */
const MEMORY_READS = vocabulary('recall query find lookup');

/** Words for where and how something is looked for. None is a verb that could change it. */
const SOURCES = vocabulary(`
  memory memories archival core episodic semantic working long short term vector knowledge base conversation
  chat history agent user web site website page pages url urls docs deep parallel recursive full text`);

const LOCAL_OBJECTS = vocabulary('file files dir directory folder');
const LOCAL_BY_ITSELF = vocabulary('zip unzip tar untar gzip mkdir subprocess shell bash');
const LOCAL_VERBS = vocabulary(
  'write create append edit save update patch delete remove move rename copy make archive compress extract',
);
const LOCAL_FILLERS = vocabulary('local fs workspace temp text to a run exec execute spawn command');

/** Verbs that make something for the agent itself, provided that it is one of `PRODUCTS`. */
const MAKES = vocabulary('generate render draw plot preview finalize finalise');

/** Nobody is bound by these, or told of them, as they are by an invoice, an order or a key. */
const PRODUCTS = vocabulary(`
  image picture photo illustration thumbnail icon logo chart graph plot diagram figure table slide pdf html
  markdown svg png csv text audio speech video embedding preview research report summary outline analysis
  finding note answer file`);

/** The class of a tool's calls. The first source that has an opinion decides. */
export function classify(
  tool: { name: string; declared?: SideEffect | undefined; annotations?: Annotations | undefined },
  fleet: Pick<FleetSpec, 'sideEffectTools' | 'readOnlyTools'>,
): SideEffect {
  const { name, declared, annotations = {} } = tool;
  if (declared) return declared;
  if (fleet.sideEffectTools.some((glob) => isNamedBy(glob, name))) return 'external';
  if (fleet.readOnlyTools.some((glob) => isNamedBy(glob, name))) return 'read_only';
  if (annotations.readOnlyHint === true) return 'read_only';

  const byWords = classOfWords(wordsOf(splitToolName(name).remote ?? name));
  const saysItWrites = annotations.readOnlyHint === false || annotations.destructiveHint === true;
  if (byWords === 'read_only' && saysItWrites) return 'external';
  return byWords === 'local' && annotations.openWorldHint === true ? 'external' : byWords;
}

/** A call in doubt keeps its class, since a milder one would let its next error pass for proof. */
export function classToKeep(call: Call | null, latest: SideEffect): SideEffect {
  return call?.inDoubt ? call.sideEffect : latest;
}

/** The entry that forbids a tool: a glob, or words that stand in a row in its name. */
export function isForbidden(name: string, forbiddenActions: readonly string[]): string | undefined {
  const spaced = (text: string) => ` ${wordsOf(text).join(' ')} `;
  return forbiddenActions.find((entry) => {
    if (!entry.includes('*')) return isNamedBy(entry, name) || spaced(name).includes(spaced(entry));
    // `delete_*` also forbids `deleteRepo` and `delete-repo`.
    const inAnyStyle = entry.split('*').map(spaced).join('*').replaceAll('  ', '');
    return isNamedBy(entry, name) || namesOf(name).some((each) => matches(inAnyStyle, spaced(each)));
  });
}

function classOfWords(words: string[]): SideEffect {
  const has = (set: ReadonlySet<string>) => words.some((word) => set.has(word));
  if (has(SENDS)) return 'external';
  if (!has(WRITES) && (hasReadingVerb(words) || searchesMemory(words))) return 'read_only';
  if (has(MEMORY) && (has(WRITES) || words.includes('store') || words.includes('memorize'))) return 'memory';
  return isLocal(words) || makesProduct(words) || isPreview(words) ? 'local' : 'external';
}

/** The verb comes first, or after the name of a service or object: `GMAIL_FETCH_EMAILS`, `users.list`. */
function hasReadingVerb(words: string[]): boolean {
  const at = words.findIndex((word) => READS.has(word));
  const verb = words[at];
  if (verb === undefined) return false;
  if (words.some((word, index) => CONJUNCTIONS.has(word) && !READS.has(words[index + 1] ?? ''))) return false;
  const acts = words.some((word) => OTHER_ACTIONS.has(word));
  // A crawl is also a job that can be started, and its pages can be put somewhere.
  if (CRAWLS.has(verb) && (acts || words.some((word) => DESTINATIONS.has(word)))) return false;
  if (at === 0) return true;
  const before = words.slice(0, at);
  if (before.some((word) => OTHER_ACTIONS.has(word) || CONJUNCTIONS.has(word))) return false;
  if (!READS_OR_NOUNS.has(verb)) return true;
  const isCompound = verb === 'list' && before.some((word) => word.endsWith('ing'));
  const endsWithMemorySearch = words.slice(at - 1).join(' ') === 'memory search';
  const followsSource = endsWithMemorySearch || before.every((word) => SOURCES.has(word));
  return !acts && (followsSource || (at === 1 && !isCompound));
}

function searchesMemory(words: string[]): boolean {
  const verbs = words.filter((word) => !SOURCES.has(word));
  const onlyReads = verbs.length > 0 && verbs.every((word) => MEMORY_READS.has(word));
  return onlyReads && words.some((word) => MEMORY.has(word));
}

/** Every word must be known, since `finalize_expense_report` hands one in. */
function makesProduct(words: string[]): boolean {
  const isProduct = (word: string) => PRODUCTS.has(word) || PRODUCTS.has(word.replace(/s$/, ''));
  const isKnown = (word: string) => MAKES.has(word) || isProduct(word) || CONJUNCTIONS.has(word);
  return words.every(isKnown) && words.some((word) => MAKES.has(word)) && words.some(isProduct);
}

/** Anything can be previewed, but in `preview_deploy` the preview is what is acted on. */
function isPreview([first, ...rest]: string[]): boolean {
  const verbs = [WRITES, OTHER_ACTIONS, CONJUNCTIONS, DESTINATIONS];
  return first === 'preview' && !rest.some((word) => verbs.some((set) => set.has(word)));
}

/** Every word must be about this machine, since `drive_create_file` writes a file somewhere else. */
function isLocal(words: string[]): boolean {
  const known = [LOCAL_OBJECTS, LOCAL_BY_ITSELF, LOCAL_VERBS, LOCAL_FILLERS];
  if (!words.every((word) => known.some((set) => set.has(word)))) return false;
  if (words.some((word) => LOCAL_BY_ITSELF.has(word))) return true;
  const verb = words.findIndex((word) => LOCAL_VERBS.has(word));
  if (verb < 0) return words.length > 1 && words.at(-1) === 'command';
  return words.some((word, index) => LOCAL_OBJECTS.has(word) || (word === 'archive' && index > verb));
}

function wordsOf(name: string): string[] {
  const words = name.match(/\p{Lu}{2,}s(?!\p{Ll})|\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{Lo}]+|\p{N}+/gu) ?? [];
  return words.map((word) => word.toLowerCase());
}

/** A tool of a catalogue answers to its whole name, its Tool's and its own. */
function namesOf(name: string): string[] {
  const { tool, remote } = splitToolName(name);
  return remote === null ? [name] : [name, tool, remote];
}

function isNamedBy(glob: string, name: string): boolean {
  return namesOf(name).some((each) => matches(glob.toLowerCase(), each.toLowerCase()));
}

function matches(glob: string, text: string): boolean {
  const [first = '', ...middle] = glob.split('*');
  const last = middle.pop();
  if (last === undefined) return text === first;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const part of middle) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return text.slice(position).endsWith(last);
}
