import type { ComponentChildren } from 'preact';
import type { ItemOf, ListKind } from '../../views/lists.ts';
import { useCell } from '../client/cell.ts';
import { hrefWith, route } from '../client/route.ts';
import { useList } from '../client/views.ts';
import { capitalised, words } from '../format.ts';
import { Icon } from './icon.tsx';
import { Empty, Loaded } from './layout.tsx';

const PAGE_SIZE = 50;

interface Props<K extends ListKind> {
  kind: K;
  statuses?: readonly string[];
  /** Shown when there is nothing at all, as against nothing that matches. */
  empty: ComponentChildren;
  /** Gets the newest first. */
  children(items: ItemOf<K>[]): ComponentChildren;
}

/** One page of a list. Its filters and its place are in the address, so any page can be linked to. */
export function Listing<K extends ListKind>({ kind, statuses = [], empty, children }: Props<K>) {
  const { issue, agent, status, before } = useCell(route).query;
  const view = useList(kind, { issue, agent, status, before, limit: PAGE_SIZE });
  const nothing =
    issue || agent || status || before ? <Empty title="Nothing matches these filters" /> : empty;
  return (
    <>
      <nav class="filters" aria-label="Filters">
        {statuses.length > 0 &&
          [undefined, ...statuses].map((each) => (
            <a key={each} href={hrefWith({ status: each, before: null })} aria-current={each === status}>
              {capitalised(words(each ?? 'all'))}
            </a>
          ))}
        {Object.entries({ issue, agent }).map(
          ([key, value]) =>
            value && (
              <a
                key={key}
                class="chip"
                href={hrefWith({ [key]: null, before: null })}
                title="Remove this filter"
              >
                {key}: {value} <Icon name="close" />
              </a>
            ),
        )}
      </nav>
      <div class="panel">
        <Loaded view={view}>{(items) => (items.length > 0 ? children(items.toReversed()) : nothing)}</Loaded>
      </div>
      <nav class="actions pager" aria-label="Pages">
        {before && (
          <a class="button" href={hrefWith({ before: null })}>
            Newest
          </a>
        )}
        {view.before && (
          <a class="button" href={hrefWith({ before: view.before })}>
            Older
          </a>
        )}
      </nav>
    </>
  );
}
