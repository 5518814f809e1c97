import type { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { ErrorCode, McpError, ResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { isMapping } from '../../../specs/mapping.ts';
import type { CatalogueEntry } from './index.ts';
import { TRUNCATED } from './mcp-messages.ts';

const MAX_CATALOGUE_PAGES = 1000;
const MAX_BARREN_PAGES = 20;
const CATALOGUE_PAGE_TIMEOUT_MS = 30_000;

/**
 * Every tool of a server. A cursor is opaque, so by the specification only a missing one ends the list, and an
 * empty one does not. Servers that never leave it out have ended when their pages bring nothing new.
 */
export async function listTools(client: Client): Promise<CatalogueEntry[]> {
  const tools = new Map<string, CatalogueEntry>();
  const followed = new Set<unknown>();
  let cursor: unknown;
  let barrenPages = 0;
  for (let pages = 0; pages < MAX_CATALOGUE_PAGES; pages++) {
    const { entries, next } = await readPage(client, cursor);
    const known = tools.size;
    for (const entry of entries) if (!tools.has(entry.name)) tools.set(entry.name, entry);
    barrenPages = tools.size > known ? 0 : barrenPages + 1;
    const isSpent = barrenPages >= (followed.has(next) ? 1 : MAX_BARREN_PAGES);
    // To go round without ever showing a tool is a fault, and not an empty catalogue.
    if (next === null || (isSpent && (tools.size > 0 || next === ''))) return [...tools.values()];
    followed.add(next);
    cursor = next;
  }
  throw new Error(`its catalogue has more than ${MAX_CATALOGUE_PAGES} pages`);
}

/** Not by the SDK's schema, which refuses a whole page over one tool. */
async function readPage(
  client: Client,
  cursor: unknown,
): Promise<{ entries: CatalogueEntry[]; next: unknown }> {
  try {
    const page = await client.request({ method: 'tools/list', params: { cursor } }, ResultSchema, {
      timeout: CATALOGUE_PAGE_TIMEOUT_MS,
    });
    if (TRUNCATED in page) throw new Error('a page of its catalogue is too large');
    const tools = page.tools ?? [];
    if (!Array.isArray(tools)) throw new Error('its catalogue is not a list');
    return { entries: tools.flatMap(entriesOf), next: page.nextCursor ?? null };
  } catch (error) {
    // This server meant its empty cursor as the end.
    if (cursor === '' && isAnswer(error)) return { entries: [], next: null };
    throw error;
  }
}

function isAnswer(error: unknown): boolean {
  return (
    error instanceof McpError && ![ErrorCode.RequestTimeout, ErrorCode.ConnectionClosed].includes(error.code)
  );
}

/** A tool needs only a name. Any other part that is not as the specification has it counts as left out. */
function entriesOf(tool: unknown): CatalogueEntry[] {
  if (!isMapping(tool)) return [];
  const { name, description, inputSchema, annotations } = tool;
  if (typeof name !== 'string' || name === '') return [];
  const takesObject = isMapping(inputSchema) && [inputSchema.type ?? 'object'].flat().includes('object');
  return [
    {
      name,
      description: typeof description === 'string' ? description : undefined,
      inputSchema: takesObject ? inputSchema : undefined,
      annotations: isMapping(annotations)
        ? Object.fromEntries(Object.entries(annotations).filter(([, hint]) => typeof hint === 'boolean'))
        : undefined,
    },
  ];
}
