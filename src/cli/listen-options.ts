import type { OptionSpec } from './options.ts';

export interface ListenOptions {
  listen?: string;
  token?: string;
  allowHost?: string;
}

export function listenOptions(defaultAddress?: string): OptionSpec[] {
  return [
    {
      flags: '--listen <address>',
      help: 'serve the console and the API on HOST:PORT, or on PORT of loopback',
      ...(defaultAddress && { default: defaultAddress }),
    },
    { flags: '--token <token>', help: "the API's token; one kept in the state folder unless given" },
    {
      flags: '--allow-host <names>',
      help: "other names to answer to, such as a proxy's, with commas between",
    },
  ];
}
