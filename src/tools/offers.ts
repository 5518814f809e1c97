import type { Annotations } from '../../reconciler/rules/classify.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { Call } from '../../state/tables/calls.ts';
import type { StoredResource } from '../../state/tables/resources.ts';
import type { CatalogueEntry, Toolbox } from './backends/index.ts';

type Tool = StoredResource<'Tool'>;

/** What a Tool offers: itself, or its server's catalogue. */
export async function offersOf(toolbox: Toolbox, { name, spec }: Tool): Promise<CatalogueEntry[]> {
  if (!spec.mcp) return [{ name, description: spec.description, inputSchema: spec.inputSchema }];
  return (await toolbox.catalogue(name, spec)).map((entry) => ({ ...entry, name: `${name}/${entry.name}` }));
}

/** Null if its server is down, which must not stand between a run and its receipt. */
export async function findOffer(toolbox: Toolbox, tool: Tool, name: string): Promise<CatalogueEntry | null> {
  const offers = await offersOf(toolbox, tool).catch(() => null);
  if (!offers) return null;
  const offer = offers.find((each) => each.name === name);
  if (offer) return offer;
  throw new ReeveError(
    'not_found',
    `the server of ${tool.name} has no such tool. It has: ${offers.map((each) => each.name).join(', ')}`,
  );
}

/** Until its server answers, a tool counts as one that writes, unless this very call is known for a read. */
export function annotationsOf(offer: CatalogueEntry | null, earlier: Call | null): Annotations | undefined {
  return offer
    ? offer.annotations
    : { readOnlyHint: earlier?.sideEffect === 'read_only', openWorldHint: true };
}

/**
 * Turns away arguments that the server would, before they cost a call or an approval. Those of a call that may
 * have had its effect pass: corrected, they would have another key, and have the effect again.
 */
export async function refuseSlip(
  offer: CatalogueEntry | null,
  earlier: Call | null,
  args: unknown,
): Promise<void> {
  if (!offer?.inputSchema || (earlier && earlier.status !== 'failed')) return;
  const slip = (await import('./backends/arguments.ts')).slipIn(offer.inputSchema, args);
  if (slip) throw new ReeveError('usage', slip);
}
