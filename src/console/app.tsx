import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import type { FleetStatus } from '../views/status.ts';
import { useCell } from './client/cell.ts';
import { credential, signOut } from './client/credential.ts';
import { connection, stayLive } from './client/live.ts';
import { href, type Route, route } from './client/route.ts';
import { switchTheme } from './client/theme.ts';
import { useView, type View } from './client/views.ts';
import { capitalised } from './format.ts';
import { AgentPage } from './pages/agent.tsx';
import { AgentsPage } from './pages/agents.tsx';
import { CallPage } from './pages/call.tsx';
import { ActivityPage, LedgerPage, RunsPage } from './pages/histories.tsx';
import { IssuePage } from './pages/issue.tsx';
import { IssuesPage } from './pages/issues.tsx';
import { OverviewPage } from './pages/overview.tsx';
import { RunPage } from './pages/run.tsx';
import { SignInPage } from './pages/sign-in.tsx';
import { DialogOutlet } from './parts/dialog.tsx';
import { Icon } from './parts/icon.tsx';
import { Empty, Page } from './parts/layout.tsx';
import { NoticeOutlet } from './parts/notice.tsx';
import { SECTIONS } from './sections.ts';
import { listenForShortcuts, showShortcuts } from './shortcuts.tsx';

export function App() {
  const { token, wasRefused } = useCell(credential);
  return token === null ? <SignInPage wasRefused={wasRefused} /> : <Console key={token} />;
}

function Console() {
  const place = useCell(route);
  const status = useView<FleetStatus & { reconcilerLive: boolean }>('status');
  const main = useRef<HTMLElement>(null);
  const page = href(place.section, place.name);
  useEffect(stayLive, []);
  useEffect(listenForShortcuts, []);
  useEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page, place.query.before]);
  return (
    <>
      <TopBar section={place.section} needs={status.data?.counts.needsPerson ?? 0} />
      {status.data?.reconcilerLive === false && (
        <p class="banner quiet">
          No reconciler is running. Commits, wakes and cancellations take effect at its next pass.
        </p>
      )}
      <main ref={main} tabIndex={-1}>
        <Contained key={page}>{pageAt(place, status)}</Contained>
      </main>
      <DialogOutlet />
      <NoticeOutlet />
    </>
  );
}

function pageAt({ section, name }: Route, status: View<FleetStatus>): VNode {
  switch (section) {
    case '':
      return <OverviewPage status={status} />;
    case 'issues':
      return name ? <IssuePage name={name} /> : <IssuesPage status={status.data} />;
    case 'agents':
      return name ? <AgentPage name={name} /> : <AgentsPage />;
    case 'runs':
      return name ? <RunPage id={name} /> : <RunsPage />;
    case 'calls':
      return name ? <CallPage id={name} /> : <LedgerPage />;
    case 'events':
      return <ActivityPage />;
    default:
      return (
        <Page title="Not found">
          <Empty title="There is no page at this address">
            Go to the <a href={href('')}>overview</a>.
          </Empty>
        </Page>
      );
  }
}

/** A page that fails says so, and leaves the others usable. */
function Contained({ children }: { children: VNode }) {
  const [error] = useErrorBoundary(reportError);
  if (!error) return children;
  return <Empty title="This page could not be shown">If Reeve was upgraded, reload. {String(error)}</Empty>;
}

function TopBar({ section, needs }: { section: string; needs: number }) {
  const state = useCell(connection);
  return (
    <header class="top">
      <div class="bar">
        <a class="brand" href={href('')}>
          <Icon name="mark" />
          Reeve
        </a>
        <nav aria-label="Sections">
          {SECTIONS.map(({ path, label }) => (
            <a key={path} href={href(path)} aria-current={path === section ? 'page' : undefined}>
              {label}
              {path === '' && needs > 0 && (
                <span class="total urgent" title="Waiting for a person">
                  {needs}
                </span>
              )}
            </a>
          ))}
        </nav>
        <span class="connection" role="status" aria-label="Connection">
          <span class={`dot ${{ live: 'good', offline: 'bad', connecting: 'quiet' }[state]}`} />
          {capitalised(state)}
        </span>
        <Tool icon="keys" label="Keyboard shortcuts" onClick={showShortcuts} />
        <Tool icon="theme" label="Switch between light and dark" onClick={switchTheme} />
        <Tool icon="leave" label="Sign out" onClick={signOut} />
      </div>
      {state === 'offline' && (
        <p class="banner bad" role="alert">
          Reeve is not answering, so this page may be out of date. It catches up by itself when Reeve is back.
        </p>
      )}
    </header>
  );
}

function Tool({
  icon,
  label,
  onClick,
}: {
  icon: 'keys' | 'theme' | 'leave';
  label: string;
  onClick(): void;
}) {
  return (
    <button type="button" class={`plain tool-${icon}`} aria-label={label} title={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}
