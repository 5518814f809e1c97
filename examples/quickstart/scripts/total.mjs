// Adds up data/orders.csv by region, into out/totals.json.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';

const [, ...orders] = readFileSync('data/orders.csv', 'utf8').trim().split(/\r?\n/);
const cents = {};
for (const order of orders) {
  const [, region, , units, unitPrice] = order.split(',');
  cents[region] = (cents[region] ?? 0) + Math.round(units * unitPrice * 100);
}

mkdirSync('out', { recursive: true });
writeFileSync('out/totals.json', JSON.stringify(cents, null, 2));
console.log(`Added up ${orders.length} orders from ${Object.keys(cents).length} regions`);
