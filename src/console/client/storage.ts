/** A browser may refuse storage. The console then works, and forgets when the page closes. */
export function recall(key: string): string | null {
  try {
    return localStorage.getItem(`reeve.${key}`);
  } catch {
    return null;
  }
}

export function remember(key: string, value: string | null): void {
  try {
    if (value === null) localStorage.removeItem(`reeve.${key}`);
    else localStorage.setItem(`reeve.${key}`, value);
  } catch {
    // The value is still held in memory.
  }
}
