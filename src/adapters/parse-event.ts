import { isMapping, type Mapping } from '../../specs/mapping.ts';

/** JSON that parses can still be nested too deep to be written again. */
const MAX_DEPTH = 100;

/** The JSON object that a program sent, or null for any other text. What lies too deep in it becomes `…`. */
export function parseEvent(text: string): Mapping | null {
  try {
    const event: unknown = JSON.parse(text);
    if (!isMapping(event)) return null;
    cutBelow(MAX_DEPTH, event);
    return event;
  } catch {
    return null;
  }
}

function cutBelow(depth: number, parent: object): void {
  for (const [key, value] of Object.entries(parent)) {
    if (typeof value !== 'object' || value === null) continue;
    if (depth > 1) cutBelow(depth - 1, value);
    else Reflect.set(parent, key, '…');
  }
}
