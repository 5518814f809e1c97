import { canonicalJson } from '../../specs/canonical-json.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';

/** Together, and escaped once more, an effect's arguments and result fit in one request to a reconciler. */
const MAX_ARGS_KIB = 512;
export const MAX_RESULT_KIB = 1024;
export const MAX_STEP_RESULT_KIB = 256;

const MAX_NAME_LENGTH = 200;
const MAX_ERROR_LENGTH = 16 * 1024;

export function checkName(what: string, name: unknown): void {
  if (typeof name === 'string' && name.length <= MAX_NAME_LENGTH && /^(?!\s*$)[^\p{Cc}\p{Cs}]+$/u.test(name))
    return;
  throw new ReeveError('usage', `${what} must be one line of 1 to ${MAX_NAME_LENGTH} characters.`);
}

/** Whatever JSON would drop or alter is refused: two different calls would otherwise share a key. */
export function encodeArgs(name: string, args: unknown): string {
  try {
    if (typeof args !== 'object' || args === null || Array.isArray(args))
      throw new Error('they are not an object');
    checkPlain(args, 'args', 0);
    return withinLimit(canonicalJson(args), MAX_ARGS_KIB);
  } catch (error) {
    throw new ReeveError(
      'usage',
      `the arguments of ${name} cannot be stored: ${messageOf(error)}. Pass an object of plain JSON values.`,
    );
  }
}

const MAX_DEPTH = 64;

function checkPlain(value: unknown, path: string, depth: number): void {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return;
  const isList = Array.isArray(value);
  if (typeof value !== 'object' || !(isList || isPlainObject(value))) throw new Error(`${path} is not JSON`);
  if (depth === MAX_DEPTH) throw new Error(`they are circular, or nested over ${MAX_DEPTH} deep`);
  for (const [field, member] of Object.entries(value)) {
    if (isList || member !== undefined) checkPlain(member, `${path}.${field}`, depth + 1);
  }
}

function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Throws, with the reason, for a result that cannot be stored. */
export function encodeResult(result: unknown, maxKib: number): string {
  return withinLimit(JSON.stringify(result, refuseOpaque) ?? 'null', maxKib);
}

/** These would be stored as `{}`, and so lost unseen. */
function refuseOpaque(_field: string, value: unknown): unknown {
  if (value instanceof Map || value instanceof Set || value instanceof Promise)
    throw new Error(`a ${value.constructor.name} is not JSON`);
  return value;
}

/** A response that a person gave to `ledger resolve` may be plain text. */
export function decodeResult(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function encodeError(error: unknown): string {
  return messageOf(error).trim().slice(0, MAX_ERROR_LENGTH) || 'it threw, with no message';
}

function withinLimit(json: string, maxKib: number): string {
  if (Buffer.byteLength(json) > maxKib * 1024) throw new Error(`its JSON is over ${maxKib} KiB`);
  return json;
}
