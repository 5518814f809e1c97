import * as z from 'zod';
import { fault, filledText, text } from './fields.ts';

const HOST_AND_PORT = /^(?<host>\[[^\]]*\]|[^:]*)(?::(?<port>\d{1,5}))?$/;
/** A last label that is a number would be read as an address, in one of its many spellings. */
const NAME = /^(?:\*\.)?(?:[a-z\d_][a-z\d_-]{0,62}\.)*(?!\d+$|0x[\da-f]*$)[a-z\d_][a-z\d_-]{0,62}$/;

function isHostEntry(entry: string): boolean {
  const { host, port = '1' } = HOST_AND_PORT.exec(entry)?.groups ?? {};
  if (host === undefined || Number(port) < 1 || Number(port) > 65_535) return false;
  if (host.startsWith('[')) return z.regexes.ipv6.test(host.slice(1, -1));
  return z.regexes.ipv4.test(host) || (host.length <= 253 && NAME.test(host));
}

function adviceOn(entry: string): string {
  if (entry.includes('://') && URL.canParse(entry)) return `write the host alone: ${new URL(entry).host}`;
  if (z.regexes.ipv6.test(entry)) return `put an IPv6 address in brackets and quotes: "[${entry}]"`;
  if (entry === '*') return 'there is no entry for every host; list those that the agent needs';
  return 'write one host to an item, such as api.example.com, "*.example.com" or 127.0.0.1:8080';
}

const host = text
  .overwrite((entry) => entry.toLowerCase())
  .superRefine((entry, context) => {
    if (!isHostEntry(entry))
      context.addIssue(fault('must be HOST, *.DOMAIN or HOST:PORT', { hint: adviceOn(entry) }));
  });

/** Neither order nor repetition means anything, so neither makes an edit. */
function setOf(item: z.ZodType<string>) {
  return z
    .array(item)
    .overwrite((items) => [...new Set(items)].sort())
    .default([]);
}

const limits = z.strictObject({
  network: setOf(host).describe('The hosts that a run may reach, as HOST, *.DOMAIN or HOST:PORT.'),
  read: setOf(filledText).describe('More files and folders that a run may read.'),
  write: setOf(filledText).describe('More files and folders that a run may read and write.'),
});

export const isolation = z
  .union([limits, z.literal(false)])
  .optional()
  .describe(
    'Has the system confine each run. {} allows no network and no more files. false declines a default.',
  );

export type Isolation = z.output<typeof limits>;
