import type { ComponentChildren } from 'preact';

interface Column<Row> {
  title: string;
  cell(row: Row): ComponentChildren;
  /** `wide` takes the spare room and wraps, `figure` aligns right, and `minor` is left out on a phone. */
  is?: 'wide' | 'figure' | 'minor' | 'minor figure' | 'minor wide';
}

interface Props<Row> {
  rows: Row[];
  keyOf(row: Row): string | number;
  columns: Column<Row>[];
  /** The titles of columns that would only repeat what the page says. */
  without?: string[] | undefined;
}

export function Table<Row>({ rows, keyOf, columns, without = [] }: Props<Row>) {
  const shown = columns.filter(({ title }) => !without.includes(title));
  return (
    <div class="scroller">
      <table>
        <thead>
          <tr>
            {shown.map(({ title, is }) => (
              <th key={title} scope="col" class={is}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)} data-row>
              {shown.map(({ title, is, cell }) => (
                <td key={title} class={is}>
                  {cell(row) ?? <span class="faint">–</span>}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
