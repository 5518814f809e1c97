import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { href } from '../client/route.ts';
import type { View } from '../client/views.ts';
import { capitalised } from '../format.ts';

interface Framed {
  title: string;
  children?: ComponentChildren;
}

interface PageProps extends Framed {
  /** The list that this page is one item of. */
  under?: [section: string, label: string];
  meta?: ComponentChildren;
  actions?: ComponentChildren;
}

export function Page({ title, under, meta, actions, children }: PageProps) {
  useEffect(() => {
    document.title = `${title} · Reeve`;
  }, [title]);
  return (
    <>
      <header class="page-head">
        <div>
          {under && (
            <a class="crumb" href={href(under[0])}>
              {under[1]}
            </a>
          )}
          <h1>{title}</h1>
          {meta && <div class="meta">{meta}</div>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </header>
      {children}
    </>
  );
}

export function Panel({
  title,
  total,
  aside,
  children,
}: Framed & { total?: number; aside?: ComponentChildren }) {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {total ? <span class="total">{total}</span> : null}
        <div class="aside">{aside}</div>
      </header>
      {children}
    </section>
  );
}

export function Columns({ side, children }: { side: ComponentChildren; children: ComponentChildren }) {
  return (
    <div class="columns">
      <div class="stack">{children}</div>
      <div class="stack">{side}</div>
    </div>
  );
}

export function Empty({ title, children }: Framed) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** A fact without a value is left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }) {
  const known = Object.entries(of).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {known.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Loaded<T>({ view, children }: { view: View<T>; children: (data: T) => ComponentChildren }) {
  if (view.data !== undefined) return <>{children(view.data)}</>;
  if (!view.refusal) return <p class="loading">Loading…</p>;
  return (
    <Empty title={view.refusal.status === 404 ? 'Not found' : 'This could not be loaded'}>
      {capitalised(view.refusal.message)}
    </Empty>
  );
}
