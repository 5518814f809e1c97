import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { globSync } from 'tinyglobby';
import { PROJECT_ROOT } from '../support/build.ts';
import { instrument, type Mutant, sample } from './mutants.ts';
import { openSuite } from './suite.ts';
import { trials, type Verdict } from './trial.ts';

const TARGET_PERCENT = 90;

const PARTS = {
  rules: { sources: ['reconciler/rules/*.ts'], tests: ['test/rules/*.test.ts'], setup: [] },
  sample: {
    sources: ['reconciler/{apply,ledger}/*.ts', 'src/operations/*.ts'],
    // Only tests that run this code in their own process: a built `reeve` holds no mutant.
    tests: [
      'test/{apply,execution,jobs,ledger,operations}/!(end-to-end).test.ts',
      'test/api/{access,views,webhooks}.test.ts',
      'test/hosts/{lost-hosts,placement,deliveries}.test.ts',
      'test/sync/{edits,resources,revisions}.test.ts',
      'test/limits/{cut,giving-up}.test.ts',
      'test/{alerts/notifications,library/effects,mcp/built-ins}.test.ts',
      'test/mutation/simulation.trial.ts',
    ],
    setup: ['test/support/global-setup.ts', 'test/support/postgres-setup.ts'],
  },
};

function whole(text: string) {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

const command = new Command('npm run mutate --')
  .addArgument(new Argument('[part]', 'what to mutate').choices(Object.keys(PARTS)).default('rules'))
  .option('--seed <n>', 'decides the sample', whole, 1)
  .option('--size <n>', 'how many mutants the sample has', whole, 200)
  .option('--seconds <n>', 'how much CPU the tests of a mutant get before it counts as alive', whole, 60)
  .option('--only <text>', 'only the mutants of files whose path holds this text', '')
  .option('--tests <glob...>', 'these test files in place of the usual ones')
  .option('--again', 'keep the kills of the last report, and try only the rest')
  .parse();
const [name] = command.processedArgs;
const { seed, size, seconds, only, tests, again } = command.opts();
const part = PARTS[name];

const paths = globSync(part.sources, { cwd: PROJECT_ROOT, absolute: true }).sort();
const { mutants, texts } = await instrument(paths);
const drawn = name === 'sample' ? sample(mutants, seed, size) : mutants;
const chosen = drawn.filter(({ file }) => file.includes(only));
if (chosen.length === 0) command.error(`No mutant is in a file whose path holds "${only}".`);

const reportFile = join(PROJECT_ROOT, 'mutants', name === 'sample' ? `sample-${seed}.json` : 'rules.json');
const earlier: (Mutant & Verdict)[] =
  again && existsSync(reportFile) ? JSON.parse(readFileSync(reportFile, 'utf8')) : [];
const results = new Map(earlier.map((result) => [result.key, result]));
function save() {
  mkdirSync(dirname(reportFile), { recursive: true });
  writeFileSync(
    reportFile,
    JSON.stringify(
      drawn.flatMap(({ key }) => results.get(key) ?? []),
      null,
      1,
    ),
  );
}

const suite = await openSuite(tests ?? part.tests, part.setup, texts);
console.log(`Trying ${chosen.length} of ${mutants.length} mutants on ${suite.tests.length} tests`);
const attempt = trials(suite, mutants, seconds * 1000);
const brief = (code: string) => code.replace(/\s+/g, ' ').slice(0, 80);
let savedAt = Date.now();
for (const mutant of chosen) {
  const known = results.get(mutant.key);
  const result =
    known?.status === 'killed' ? { ...known, ...mutant } : { ...mutant, ...(await attempt(mutant)) };
  results.set(mutant.key, result);
  const { file, line, status, original, replacement } = result;
  if (status !== 'killed')
    console.log(`${file}:${line} ${status}: ${brief(original)} -> ${brief(replacement)}`);
  if (Date.now() - savedAt > 10_000) {
    save();
    savedAt = Date.now();
  }
}
save();
await suite.close();

const killed = chosen.filter(({ key }) => results.get(key)?.status === 'killed').length;
const percent = (100 * killed) / chosen.length;
console.log(`\n${killed} of ${chosen.length} killed: ${percent.toFixed(1)}%. Each is in ${reportFile}`);
process.exit(percent >= TARGET_PERCENT ? 0 : 1);
