import { useEffect, useState } from 'preact/hooks';
import type { DescribedKind, Description } from '../../views/describe/index.ts';
import type { ItemOf, ListKind } from '../../views/lists.ts';
import { Refusal, request } from './api.ts';
import { changes } from './live.ts';
import { pathOf, type Query } from './route.ts';

export interface View<T> {
  /** The last answer, which stays while the server cannot be reached. */
  data?: T;
  /** The cursor for older items. */
  before?: string | null;
  refusal?: Refusal;
}

const MIN_REST_MS = 250;

/** A slow view rests longer, so that a busy fleet's console takes a bounded share of the server. */
const REST_PER_MS_WAITED = 2;
const MAX_REST_MS = 3000;

/** Keeps one GET up to date. However many changes arrive, one request is in flight and one more follows. */
export function useView<T>(path: string): View<T> {
  const [state, setState] = useState<{ path: string; view: View<T> }>({ path, view: {} });
  useEffect(() => {
    const leaving = new AbortController();
    let isBusy = false;
    let seen = -1;
    async function refresh() {
      if (isBusy) return;
      isBusy = true;
      while (seen !== changes.value && !leaving.signal.aborted) {
        seen = changes.value;
        const began = performance.now();
        const view = await look<T>(path, leaving.signal);
        if (view && !leaving.signal.aborted) setState({ path, view });
        const restMs = Math.min(MAX_REST_MS, MIN_REST_MS + REST_PER_MS_WAITED * (performance.now() - began));
        await new Promise((resolve) => setTimeout(resolve, restMs));
      }
      isBusy = false;
    }
    const unwatch = changes.watch(refresh);
    void refresh();
    return () => {
      unwatch();
      leaving.abort();
    };
  }, [path]);
  return state.path === path ? state.view : {};
}

/** Null if the server was not heard from. */
async function look<T>(path: string, signal: AbortSignal): Promise<View<T> | null> {
  try {
    const response = await request(path, { signal });
    return { data: await response.json(), before: response.headers.get('x-next-before') };
  } catch (error) {
    const isGateway = error instanceof Refusal && (error.status === 502 || error.status === 504);
    return error instanceof Refusal && !isGateway ? { refusal: error } : null;
  }
}

/** Oldest first. */
export function useList<K extends ListKind>(kind: K, query: Query = {}): View<ItemOf<K>[]> {
  return useView(pathOf(kind, null, query));
}

export function useDescription<K extends DescribedKind>(kind: K, name: string): View<Description<K>> {
  return useView(pathOf(`${kind}s`, name));
}
