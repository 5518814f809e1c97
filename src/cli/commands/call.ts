import { createReadStream } from 'node:fs';
import { ReeveError } from '../../../specs/errors.ts';
import { printable } from '../../../specs/printable.ts';
import type { CallResult } from '../../tools/call-result.ts';
import { jsonOption } from '../json-option.ts';
import { operate } from '../operate.ts';
import type { CommonOptions } from '../options.ts';
import { note, print, printJson } from '../output.ts';

/** Standard output is the Tool's response, byte for byte, whether it is fresh or replayed. */
export async function run(
  [tool]: string[],
  options: CommonOptions & { args?: string; key?: string },
): Promise<number> {
  const args = jsonOption('--args', options.args ?? '{}');
  const result = (await operate('call', { tool, args, key: options.key }, options)) as CallResult;
  const { id, status, message, response, responseFile, replayed, truncated } = result;
  if (options.output === 'json') {
    printJson(result);
    return status === 'succeeded' ? 0 : 1;
  }
  if (status !== 'succeeded') throw new ReeveError('refused', printable(message));

  if (process.stdout.isTTY) print(printable(message));
  else if (responseFile)
    for await (const chunk of createReadStream(responseFile)) process.stdout.write(chunk);
  else process.stdout.write(response ?? '');
  if (replayed) note(`${id} had already succeeded, so this is its receipt and nothing was sent`);
  if (truncated) note(`warning: the response of ${id} was over the limit, and its end was dropped`);
  return 0;
}
