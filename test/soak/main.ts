import { randomInt } from 'node:crypto';
import { cpSync, lstatSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { messageOf } from '../../specs/errors.ts';
import { whyNoIsolation } from '../../src/system/isolation/probe.ts';
import { Dice } from '../simulation/dice.ts';
import { buildPrivately } from '../support/build.ts';
import { type Sandbox, sandbox } from '../support/index.ts';
import { CHECKS } from './audit.ts';
import { ENGINES } from './engines.ts';
import { startMaintainer } from './maintainer.ts';
import { startReceiver } from './receiver.ts';
import { Soak } from './soak.ts';

const USAGE =
  'npm run soak -- [--kills COUNT] [--seed NUMBER] [--engine libsql|postgres|both] [--no-isolation]';

function readOptions() {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    options: { kills: text, seed: text, engine: text, 'no-isolation': { type: 'boolean' } },
  });
  const number = (name: 'kills' | 'seed', otherwise: number) => {
    const value = Number(values[name] ?? otherwise);
    if (Number.isSafeInteger(value) && value > 0) return value;
    throw new Error(`--${name} must be a whole number above 0`);
  };
  const { engine = 'both' } = values;
  const engines = Object.keys(ENGINES).filter((name) => engine === 'both' || engine === name);
  if (engines.length === 0) throw new Error('--engine must be libsql, postgres or both');
  const isolates = !values['no-isolation'];
  return { kills: number('kills', 200), seed: number('seed', randomInt(1, 1_000_000)), engines, isolates };
}

let options: ReturnType<typeof readOptions>;
try {
  options = readOptions();
  const lack = options.isolates && (await whyNoIsolation());
  if (lack) throw new Error(`${lack}\nTo soak without it, give --no-isolation.`);
} catch (error) {
  console.error(`${messageOf(error)}\nUsage: ${USAGE}`);
  process.exit(2);
}

/** Runs outlive their reconcilers by design, so even an interrupted soak must clear up. */
const cleanUps: (() => unknown)[] = [];
async function cleanUp(leaving = 0) {
  while (cleanUps.length > leaving) await cleanUps.pop()?.();
}
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => cleanUp().finally(() => process.exit(1)));

/** Resolves to whether every check held. */
async function soakOn(name: string, dist: string, kills: number, seed: number) {
  const box = sandbox({ dist, onFinished: (remove) => cleanUps.push(remove) });
  const engine = await ENGINES[name](box);
  const receiver = await startReceiver(new Dice(seed + 3));
  const maintainer = await startMaintainer(box, new Dice(seed + 4));
  cleanUps.push(() => engine.remove?.(), receiver.close, maintainer.close);

  const startedAt = performance.now();
  const seconds = () => Math.round((performance.now() - startedAt) / 1000);
  const soak = new Soak({ box, engine, receiver, maintainer }, seed, options.isolates);
  const breaches = await soak.run(kills, () =>
    console.error(`${name}: ${soak.killCount} kills, ${seconds()} s`),
  );

  console.log(`\n${name}, seed ${seed}, ${seconds()} s`);
  const byVictim = Object.entries(soak.kills).map(([victim, count]) => [`  ${victim}`, count]);
  for (const [what, count] of [
    ['kills', soak.killCount],
    ...byVictim.sort(),
    ...Object.entries(await soak.counts()),
  ])
    console.log(`${String(count).padStart(7)}  ${what}`);
  for (const check of Object.keys(CHECKS))
    console.log(`${breaches.some((breach) => breach.startsWith(check)) ? ' FAILED' : '     ok'}  ${check}`);
  if (breaches.length > 0) console.log(`\n${breaches.join('\n')}\nThe evidence is in ${await keep(box)}`);
  return breaches.length === 0;
}

/** A seed does not replay the timing, so a failure may not come again. */
async function keep(box: Sandbox) {
  const folder = mkdtempSync(join(tmpdir(), 'reeve-soak-'));
  const isCopyable = (path: string) => !lstatSync(path).isSocket() && !lstatSync(path).isFIFO();
  cpSync(box.env.HOME, folder, { recursive: true, filter: isCopyable });
  writeFileSync(join(folder, 'events'), (await box.reeve('get events --all')).stdout);
  return folder;
}

try {
  const { kills, seed, engines } = options;
  console.log(`soak: --kills ${kills} --seed ${seed}`);
  const { dist, remove } = buildPrivately();
  cleanUps.push(remove);
  for (const name of engines) {
    if (!(await soakOn(name, dist, Math.ceil(kills / engines.length), seed))) process.exitCode = 1;
    await cleanUp(1);
  }
} finally {
  await cleanUp();
}
