import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isMisreading } from '../../specs/diagnostic.ts';
import { parseFile } from '../../specs/parse/parse-file.ts';
import { agent, doc, issue, places } from './tree.ts';

const parse = (text) => ({ diagnostics: [], ...parseFile(Buffer.from(text)) });
const runSpec = (...spec) => doc('RunSpec', 'r', 'objective: x', ...spec);
const step = (fields) => runSpec('steps:', `  - { name: s, ${fields} }`);
const args = (...lines) =>
  runSpec('steps:', '  - name: s', '    tool: t', '    args:', ...lines.map((line) => `      ${line}`));
const forbids = (...items) =>
  runSpec('constraints:', '  forbiddenActions:', ...items.map((item) => `    ${item}`));

it.each([
  ['7:36 stray-key', 'a comma ends a value', step('prompt: Draft it, but do not send it')],
  ['7:39 stray-key', '"phase" is dropped', step('prompt: Check names, phase')],
  ['10:30 stray-key', '"world" is dropped', args('mail: { text: Hello, world }')],
  ['6:28 stray-key', '"000" is dropped', runSpec('budgets: { maxCostUsd: 1,000 }')],
  ['6:14 stray-key', 'no space follows the colon', runSpec('budgets: { maxCostUsd:5 }')],
  ['8:12 stray-key', 'no space follows the colon', agent('a', '  env: { MODE:fast }')],
  ['8:16 stray-key', 'has no value', agent('a', 'heartbeat: { enabled }')],
  ['11:11 stray-key', '"Agenda" is dropped', args('lines:', '- Agenda:')],
  ['6:3 unknown-field', 'did you mean "parent"', issue('a', 'parnet:')],
  ['10:9 needs-quotes', 'a colon and a space', args('text:"Note: hello"')],
  ['10:9 needs-quotes', 'no space follows', agent('a', '  env:', '    KEY:', '      fromEnv:KEY')],
  ['10:18 cut-by-comment', 'channel is read as empty', args('channel: #general')],
  ['10:25 cut-by-comment', 'read as "Fixed bug"', args('text: Fixed bug #12 today')],
  ['11:11 cut-by-comment', 'this item is read as empty', args('to:', '- #general')],
  ['9:14 cut-by-comment', 'COLOR is read as empty', agent('a', '  env:', '    COLOR: #ff0000')],
  ['9:15 cut-by-comment', 'read as "issue"', agent('a', '  args:', '    - issue #7')],
  ['9:16 cut-by-comment', 'read as "--room"', agent('a', '  args:', '    - --room #general')],
  ['9:19 cut-by-comment', 'read as "hello"', agent('a', '  env:', '    TEXT: hello #world')],
  ['7:17 cut-by-comment', 'maxCostUsd is read as empty', runSpec('budgets:', '  maxCostUsd: #5')],
  ['6:11 cut-by-comment', 'status is read as empty', issue('a', 'status: #backlog')],
  ['7:5 cut-by-comment', 'read as "See"', issue('a', 'description: See', '  #12 for more')],
  ['6:16 cut-by-comment', 'read as "is back"', issue('a', 'description: #12', '  is back')],
  ['8:20 cut-by-comment', 'rest of this line', agent('a', '  args: [--room, #general,', '    --quiet]')],
  ['8:9 joined-items', '"delete, send" is read as one item', forbids('- delete, send')],
  ['8:9 joined-items', 'one item', forbids('- "delete,send"')],
  ['8:9 joined-items', '"delete; send"', forbids('- delete; send')],
  ['8:7 joined-items', '"a.com b.com"', runSpec('constraints:', '  allowedDomains:', '  - a.com b.com')],
  [
    '7:5 joined-items',
    '"ci/**, keys/**"',
    doc('Project', 'p', 'repo: .', 'protectedPaths:', '- ci/**, keys/**'),
  ],
  ['8:9 joined-items', 'line the dashes up', forbids('- delete', '  - send')],
  ['6:5 joined-items', 'one item', doc('Fleet', 'f', 'sideEffectTools:', '- a_*, b_*')],
])('warns of %s, saying %s, and still loads', (place, words, text) => {
  const parsed = parse(text);
  expect(places(parsed)).toEqual([place]);
  expect(`${parsed.diagnostics[0].message} ${parsed.diagnostics[0].hint}`).toContain(words);
  expect(isMisreading(parsed.diagnostics[0])).toBe(true);
  expect(parsed.declarations[0].valid).toBeDefined();
});

it.each([
  ['remarks', args('to: a # the team', 'wait: 5s # 5 is enough', 'cc: # nobody', 'x: y ## note', 'z: y #')],
  ['remarks set apart', agent('a', '  env:', '    MODE: fast    #or slow')],
  [
    'remarks after numbers',
    agent('a', '  timeoutSec: 30 #seconds', '  graceSec: 5 #5s', '  env:', '    PORT: 80 #web'),
  ],
  [
    'remarks after settings',
    agent('a', '  cwd: work #shared', 'paused: false #for now', 'tools:', '- t #mail'),
  ],
  [
    'remarks after names and choices',
    issue('a', 'priority: high #1', 'assigneeAgent: b #2', 'parent: #none yet'),
  ],
  [
    'remarks in lists of names',
    runSpec(
      ...['constraints:', '  allowedDomains:', '  - example.com #docs'],
      ...['artifacts:', '  expectedOutputs:', '  - report.pdf #final'],
    ),
  ],
  [
    'remarks in a schema',
    doc(
      'Tool',
      't',
      'command: [x]',
      'inputSchema:',
      '  type: object #always',
      '  required:',
      '  - to #needed',
    ),
  ],
  [
    'remarks after flags, paths, URLs and keywords',
    agent(
      'a',
      ...['  args:', '  - -c #inline script', '  - ./send.sh #mail', '  env:', '    MODE: fast #or slow'],
      ...['    URL: https://x.test/#a #prod', '    TEAM: Web shop #TODO ask'],
    ),
  ],
  ['remarks where no word could be the value', issue('a', 'blockedBy: #none', 'priority: #undecided')],
  ['a remark after a schedule', doc('Routine', 'r', 'cron: 0 9 * * * #daily', 'issue: { title: x }')],
  [
    'remarks after quotes, brackets and headings',
    args('a: "x" #1', 'b: [x] #2', 'c: #list', '- x', 'd: |', '  x #3'),
  ],
  ['remarks in a bracketed list', agent('a', '  args: [', '    -v, #loud', '    -q # quiet, too', '    ]')],
  [
    'lines commented out',
    issue('a', 'description: x', '  #priority: low', '#12 is done', 'blockedBy:', '  #- b'),
  ],
  ['empty fields', agent('a', '  env: { A: , B: b }', 'budget:', 'heartbeat: { enabled: }')],
  [
    'colons in keys and values',
    args('dc:title: x', 'fields[0]: y', 'to: mailto:a', 'at: { url: https://x/#y }'),
  ],
  ['commas in text', agent('a', '  args:', '    - Hello, world', '    - --only=a,b')],
  ['a forbidden action that is a sentence', forbids('- Do not delete anything at all, ever')],
])('says nothing of %s', (_, text) => {
  expect(parse(text).diagnostics).toEqual([]);
});

it('does not repeat a secret that a slip has cut or dropped', () => {
  const { diagnostics } = parse(
    agent('a, labels: { token:hunter22 }', '  env:', '    PASSWORD: hunter22 #3'),
  );
  expect(diagnostics.filter(isMisreading)).toHaveLength(2);
  expect(JSON.stringify(diagnostics)).not.toContain('hunter22');
});

const VALID = [
  doc('Issue', 'i').replace(
    'spec:\n',
    'spec: { title: Fix the login, status: backlog, blockedBy: [one, two] }\n',
  ),
  issue(
    'i',
    'description: See the ticket',
    '  and issue#12 too',
    'status: backlog # not yet',
    'priority: low',
  ),
  agent(
    'a, labels: { team: web shop }',
    ...['  args:', '    - say it twice', '    - --loud', '  env:', '    GREETING: Hello there', '    KEY:'],
    ...[
      '      fromEnv: SOURCE',
      '  timeoutSec: 30',
      'heartbeat: { enabled: false, intervalSec: 60 }',
      'paused: true',
    ],
  ),
  runSpec(
    ...['budgets: { maxCostUsd: 25, maxRuns: 3 }', 'constraints:', '  forbiddenActions:', '    - delete'],
    ...['    - send email', 'steps:', '  - { name: write, prompt: Draft the reply only }'],
  ),
  args('channel: general', 'text: Fixed bug 12 today', 'note: "Re: lunch"', 'to:', '  - ann', '  - bob lee'),
  args('mail: { subject: Good news, cc: [ann, bob], n: 12 }', 'rooms: [', '  red, green,', '  blue]'),
  doc(
    'Tool',
    't',
    'http:',
    '  url: https://x.test/a',
    '  headers: { X-Team: web shop }',
    'approval: required',
  ),
];

/** A "#" with a space after it, or one that takes out a whole line or field. */
const REAL_COMMENT = /(?:^|\s)#(?: .*|$)|^ *#.*|(?<=- )#\w+: .*/gm;

const commentsIn = (text) => letters(text.match(REAL_COMMENT)?.join('') ?? '').length;
const letters = (text) => text.replace(/[^a-z\d]/gi, '');

/** Each key and value, with the number of times that it occurs. */
function partsOf(value, parts = new Map()) {
  const add = (part) => parts.set(letters(String(part)), (parts.get(letters(String(part))) ?? 0) + 1);
  if (typeof value !== 'object' || value === null) add(value);
  for (const [key, inner] of value instanceof Object ? Object.entries(value) : []) {
    if (!Array.isArray(value)) add(key);
    partsOf(inner, parts);
  }
  return parts;
}

const contentOf = ({ name, labels, valid }) => partsOf({ name, labels: labels ?? {}, spec: valid.spec });
const without = (parts, others) =>
  [...parts]
    .flatMap(([part, count]) => Array(Math.max(0, count - (others.get(part) ?? 0))).fill(part))
    .join('');

it('never drops a key or part of a value in silence for one comma, space, colon or #', () => {
  const clean = new Map(VALID.map((text) => [text, parse(text)]));
  for (const { diagnostics } of clean.values()) expect(diagnostics).toEqual([]);
  const slips = VALID.flatMap((text) =>
    [...text].flatMap((character, at) => {
      if (at < text.indexOf('metadata')) return [];
      const edits = [...', :#']
        .map((mark) => mark + character)
        .concat(', :#'.includes(character) ? [''] : []);
      return edits.map((edit) => [text, text.slice(0, at) + edit + text.slice(at + 1)]);
    }),
  );
  const property = fc.property(fc.constantFrom(...slips), ([text, slipped]) => {
    const { declarations, diagnostics } = parse(slipped);
    if (diagnostics.length > 0) return;
    if (commentsIn(slipped) > commentsIn(text)) return;
    const [before, after] = [clean.get(text).declarations[0], declarations[0]].map(contentOf);
    // A slip may split or join words, but each letter that leaves one place must arrive in another.
    const lost = [...without(after, before)].reduce(
      (rest, letter) => rest.replace(letter, ''),
      without(before, after),
    );
    expect(lost, slipped).toBe('');
  });
  fc.assert(property, { seed: 16, numRuns: 1000 });
});
