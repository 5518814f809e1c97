// `tool.mjs PORT send` has its effect, and `tool.mjs PORT verify` asks whether it did.
import { readFileSync } from 'node:fs';
import { request } from 'node:http';

const [port, verb] = process.argv.slice(2);
const NOT_HAPPENED = 10;

request({ host: '127.0.0.1', port, path: `/${verb}`, method: 'POST' }, (response) => {
  if (response.statusCode !== 200) process.exitCode = response.statusCode === 404 ? NOT_HAPPENED : 1;
  response.pipe(process.stdout);
}).end(readFileSync(0));
