// Turns out/totals.json into out/report.md. The heading is the prompt, which arrives on stdin.
import { readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';

const heading = (await text(process.stdin)).trim();
const totals = Object.entries(JSON.parse(readFileSync('out/totals.json', 'utf8'))).sort(
  ([, a], [, b]) => b - a,
);
const rows = totals.map(([region, cents]) => `| ${region} | ${(cents / 100).toFixed(2)} |`);

writeFileSync(
  'out/report.md',
  [`# ${heading}`, '', '| Region | Sales |', '|---|--:|', ...rows, ''].join('\n'),
);
console.log(`Wrote out/report.md; ${totals[0][0]} sold the most`);
