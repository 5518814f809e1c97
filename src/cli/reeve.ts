#!/usr/bin/env node
const args = process.argv.slice(2);

// A model waits for the hook before and after each tool call, so it is spared the parser of command lines.
if (args.length === 1 && args[0] === 'hook')
  void import('./commands/hook.ts').then(async ({ run }) => process.exit(await run()));
else void import('./main.ts').then(({ main }) => main(args));
