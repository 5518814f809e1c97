import { Cell } from './cell.ts';
import { signIn } from './credential.ts';

/** `#/SECTION/NAME?QUERY`. The overview's section is empty. */
export interface Route {
  section: string;
  name: string | null;
  query: Record<string, string | undefined>;
}

export type Query = Record<string, string | number | null | undefined>;

export const route = new Cell<Route>({ section: '', name: null, query: {} });

export function followAddress(): void {
  const read = () => {
    if (location.hash.startsWith('#token=')) {
      signIn(location.hash);
      history.replaceState(null, '', hrefWith({}));
    }
    route.set(parse(location.hash));
  };
  addEventListener('hashchange', read);
  read();
}

function parse(hash: string): Route {
  const [path = '', search] = hash.replace(/^#\/?/, '').split('?');
  const [section = '', name] = path.split('/');
  return {
    section,
    name: name ? decoded(name) : null,
    query: Object.fromEntries(new URLSearchParams(search)),
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Serves for a page and for the API alike. Empty values are left out. */
export function pathOf(section: string, name?: string | null, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([key, value]) => (value ? [[key, String(value)]] : []));
  const search = given.length > 0 ? `?${new URLSearchParams(given)}` : '';
  return `${section}${name ? `/${encodeURIComponent(name)}` : ''}${search}`;
}

export function href(section: string, name?: string | null, query?: Query): string {
  return `#/${pathOf(section, name, query)}`;
}

/** This page, with part of its query changed. */
export function hrefWith(changes: Query): string {
  const { section, name, query } = route.value;
  return href(section, name, { ...query, ...changes });
}
