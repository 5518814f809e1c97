import { pathToFileURL } from 'node:url';

const { greet } = await import(pathToFileURL('greet.mjs'));
if (!greet('world').includes('world')) {
  console.error(`greet('world') leaves the name out: ${greet('world')}`);
  process.exitCode = 1;
}
