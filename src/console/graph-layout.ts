/** `from` is drawn to the left of `to`. */
interface Link {
  from: string;
  to: string;
}

export interface Place {
  column: number;
  row: number;
}

/**
 * Places each linked name on a grid. Its column is the longest chain that leads to it, and its row is
 * near those it follows. Groups with no link between them are stacked.
 */
export function layOut(links: Link[]): Map<string, Place> {
  const places = new Map<string, Place>();
  const before = new Map<string, string[]>();
  const beside = new Map<string, string[]>();
  const add = (map: typeof before, key: string, name: string) =>
    map.set(key, [...(map.get(key) ?? []), name]);
  for (const { from, to } of links) {
    add(before, to, from);
    add(beside, from, to);
    add(beside, to, from);
  }

  const columns = new Map<string, number>();
  function columnOf(name: string): number {
    if (!columns.has(name)) {
      // A child that waits for its parent makes a loop, which this first entry ends.
      columns.set(name, -1);
      columns.set(name, 1 + Math.max(-1, ...(before.get(name) ?? []).map(columnOf)));
    }
    return columns.get(name) ?? 0;
  }

  let top = 0;
  for (const start of beside.keys()) {
    if (places.has(start)) continue;
    const group = new Set([start]);
    for (const name of group) for (const other of beside.get(name) ?? []) group.add(other);

    const wantedRow = (name: string) => {
      const rows = (before.get(name) ?? []).flatMap((other) => places.get(other)?.row ?? []);
      return rows.length === 0 ? top : rows.reduce((a, b) => a + b) / rows.length;
    };
    const lastColumn = Math.max(...[...group].map(columnOf));
    let bottom = top;
    for (let column = 0; column <= lastColumn; column++) {
      const names = [...group].filter((name) => columnOf(name) === column);
      let free = top;
      for (const name of names.sort((a, b) => wantedRow(a) - wantedRow(b))) {
        const row = Math.max(free, wantedRow(name));
        places.set(name, { column, row });
        free = row + 1;
      }
      bottom = Math.max(bottom, free);
    }
    top = bottom;
  }
  return places;
}
