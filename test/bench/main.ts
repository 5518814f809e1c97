// Usage: npm run bench [NAME…]. Exits 1 if a benchmark misses its target.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildPrivately } from '../support/build.ts';
import { killProcessesIn } from '../support/processes.ts';
import { type Benchmark, benchIn, type Comparison, type Gauge, measure } from './harness.ts';

const SUFFIX = '.bench.ts';
const known = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const asked = process.argv.slice(2);
/** A name also stands for those that begin with it, unless it is one itself. */
const named = (name: string) =>
  known.includes(name) ? [name] : known.filter((each) => each.startsWith(`${name}-`));
const unknown = asked.find((name) => named(name).length === 0);
if (unknown !== undefined) {
  console.error(`No benchmark named "${unknown}". Choose from: ${known.join(', ')}`);
  process.exit(2);
}

async function meetsTarget(name: string, reeveBin: string) {
  const dir = mkdtempSync(join(tmpdir(), 'reeve-bench-'));
  try {
    const benchmark: Benchmark = (await import(`./${name}${SUFFIX}`)).default;
    const work = [await benchmark(benchIn(dir, reeveBin))].flat();
    const gauges = work.filter((part) => 'value' in part);
    const verdicts = gauges.length > 0 ? [showGauges(name, gauges)] : [];
    for (const part of work) if ('subject' in part) verdicts.push(await showComparison(name, part));
    return verdicts.every(Boolean);
  } catch (error) {
    console.log(`\n${name}: FAILED: ${error}`);
    return false;
  } finally {
    killProcessesIn(dir);
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  }
}

const verdict = (met: boolean) => (met ? 'met' : 'MISSED');

function showGauges(name: string, gauges: Gauge[]) {
  const isMet = ({ value, max = value }: Gauge) => value <= max;
  console.log(`\n${name}: ${verdict(gauges.every(isMet))}`);
  for (const { label, value, unit, max } of gauges) {
    const target = max === undefined ? '' : `, target at most ${max}`;
    console.log(`${value.toFixed(1).padStart(10)} ${unit}  ${label}${target}`);
  }
  return gauges.every(isMet);
}

async function showComparison(name: string, comparison: Comparison) {
  const { subject, baseline, maxRatio, operations, rounds } = comparison;
  const { subjectMs, baselineMs } = await measure(comparison).finally(comparison.close);
  const ratio = subjectMs / baselineMs;
  const met = ratio <= maxRatio;
  console.log(
    `\n${name}: ${ratio.toFixed(2)}x, target at most ${Number(maxRatio.toFixed(2))}x: ${verdict(met)}`,
  );
  console.log(`${subjectMs.toFixed(1).padStart(10)} ms  ${subject.label}`);
  console.log(`${baselineMs.toFixed(1).padStart(10)} ms  ${baseline.label}`);
  if (operations) {
    const rate = (ms: number) => Math.round((operations / ms) * 1000);
    console.log(
      `  ${rate(subjectMs)} a second against ${rate(baselineMs)}: ${(1 / ratio).toFixed(2)} times the rate`,
    );
  }
  console.log(`  medians of ${rounds} interleaved runs, at load ${loadavg()[0]?.toFixed(1)}`);
  return met;
}

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
const { dist, remove } = buildPrivately();
for (const name of asked.length > 0 ? asked.flatMap(named) : known) {
  const start = performance.now();
  if (!(await meetsTarget(name, join(dist, 'reeve.js')))) process.exitCode = 1;
  console.log(`  took ${Math.round((performance.now() - start) / 1000)} s`);
}
remove();
