// Stands in for a model. It only edits files, and mends only what Reeve has told it of.
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

const { REEVE_ISSUE, REEVE_CONTINUATION: told = '' } = process.env;
const greetWith = (expression) =>
  writeFileSync('greet.mjs', `export const greet = (name) => ${expression};\n`);

if (REEVE_ISSUE === 'document-greeting') {
  // This file is here only because the clone began from the merged code.
  const { greet } = await import(pathToFileURL('greet.mjs'));
  appendFileSync('README.md', `\n\`greet('world')\` gives "${greet('world')}"\n`);
} else if (!existsSync('greet.mjs')) greetWith("'Hello'");
else if (told.includes('exclamation mark')) greetWith("'Hello, ' + name + '!'");
else if (told.includes('leaves the name out')) greetWith("'Hello, ' + name");
