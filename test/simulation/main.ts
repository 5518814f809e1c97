import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { messageOf } from '../../specs/errors.ts';
import { newSchema, startPostgres } from '../support/postgres-server.ts';

const USAGE =
  'npm run simulate -- [--seeds COUNT] [--seed FIRST] [--workers COUNT] [--engine libsql|postgres] [--trace]';

/** Each batch gets a process of its own, which bounds the memory that libsql holds on to. */
const MAX_BATCH = 500;

function readOptions() {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    options: { seeds: text, seed: text, workers: text, engine: text, trace: { type: 'boolean' } },
  });
  const number = (name: 'seeds' | 'seed' | 'workers', otherwise: number) => {
    const value = Number(values[name] ?? otherwise);
    if (Number.isSafeInteger(value) && value > 0) return value;
    throw new Error(`--${name} must be a whole number above 0`);
  };
  const { engine = 'libsql' } = values;
  if (engine !== 'libsql' && engine !== 'postgres') throw new Error('--engine must be libsql or postgres');
  return {
    engine,
    first: number('seed', 1),
    count: number('seeds', values.seed === undefined ? 200 : 1),
    workers: number('workers', availableParallelism()),
    trace: values.trace ?? false,
  };
}

type Options = ReturnType<typeof readOptions>;

/** Resolves to the number of seeds that failed. */
async function playHere({ first, count, trace }: Options): Promise<number> {
  const { simulate } = await import('./simulate.ts');
  const { closeStores } = await import('./database.ts');
  const server = process.env.REEVE_SIMULATION_SERVER;
  const location = server && (await newSchema(server));
  let failures = 0;
  for (let seed = first; seed < first + count; seed++) {
    const { failure, history } = await simulate(seed, location);
    if (trace) console.log(history.join('\n'));
    if (failure === null) continue;
    console.log(failure);
    failures++;
  }
  await closeStores();
  return failures;
}

async function playInWorkers({ first, count, workers }: Options): Promise<number> {
  const size = Math.min(MAX_BATCH, Math.ceil(count / workers));
  let [next, failures] = [first, 0];
  async function work(): Promise<void> {
    while (next < first + count) {
      const [from, seeds] = [next, Math.min(size, first + count - next)];
      next += seeds;
      const child = fork(fileURLToPath(import.meta.url), ['--seed', `${from}`, '--seeds', `${seeds}`]);
      let failed: unknown;
      child.on('message', (message) => (failed = message));
      await once(child, 'close');
      if (typeof failed !== 'number') throw new Error(`the worker for ${seeds} seeds from ${from} died`);
      failures += failed;
    }
  }
  await Promise.all(Array.from({ length: workers }, work));
  return failures;
}

let options: Options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${messageOf(error)}\nUsage: ${USAGE}`);
  process.exit(2);
}

if (process.env.REEVE_SIMULATION_WORKER) {
  process.send?.(await playHere(options), () => process.disconnect());
} else {
  process.env.REEVE_SIMULATION_WORKER = '1';
  const server = options.engine === 'postgres' ? await startPostgres() : undefined;
  if (server) process.env.REEVE_SIMULATION_SERVER = server.url;
  const play = options.trace || options.count === 1 ? playHere : playInWorkers;
  const failures = await play(options).finally(server?.remove);
  const seconds = (performance.now() / 1000).toFixed(1);
  console.log(`${options.count - failures} of ${options.count} seeds are clean (${seconds} s)`);
  process.exitCode = failures > 0 ? 1 : 0;
}
