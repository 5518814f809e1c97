/** The candidate that `name` is most likely a slip for, if any is near enough. Case is ignored. */
export function closest(name: string, candidates: Iterable<string>): string | undefined {
  const typed = name.toLowerCase();
  let allowed = Math.min(3, Math.max(1, Math.floor(typed.length / 3)));
  let best: string | undefined;
  let completion: string | undefined;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    if (typed.length >= 4 && known.startsWith(typed)) completion ??= candidate;
    if (Math.abs(known.length - typed.length) > allowed) continue;
    const distance = editDistance(typed, known, allowed);
    if (distance <= allowed) {
      best = candidate;
      allowed = distance - 1;
    }
  }
  return best ?? completion;
}

/** Insertions, deletions, substitutions and swaps of neighbours. Gives up once past `limit`. */
function editDistance(a: string, b: string, limit: number): number {
  let older: number[] = [];
  let previous = [...Array(b.length + 1).keys()];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (previous[j] ?? Infinity) + 1,
        (row[j - 1] ?? Infinity) + 1,
        (previous[j - 1] ?? Infinity) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (older[j - 2] ?? Infinity) + 1 : Infinity,
      );
    }
    if (Math.min(...row) > limit) return Infinity;
    [older, previous] = [previous, row];
  }
  return previous[b.length] ?? Infinity;
}

/** The hint for a name that is not among `candidates`, if one of them is near. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  const match = closest(name, candidates);
  return match === undefined ? undefined : `did you mean "${match}"?`;
}
