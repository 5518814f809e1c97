import { dollars } from '../../../reconciler/rules/budgets.ts';
import type { AgentItem } from '../../views/agents.ts';
import type { Style } from '../output.ts';

const STYLES: Record<string, Style> = {
  done: 'green',
  succeeded: 'green',
  approved: 'green',
  delivered: 'green',
  running: 'cyan',
  in_progress: 'cyan',
  blocked: 'yellow',
  in_review: 'yellow',
  waiting: 'yellow',
  unknown: 'yellow',
  prepared: 'yellow',
  pending: 'yellow',
  paused: 'yellow',
  held: 'yellow',
  failed: 'red',
  timed_out: 'red',
  rejected: 'red',
  over_budget: 'red',
  backlog: 'dim',
  cancelled: 'dim',
  skipped: 'dim',
  archived: 'dim',
};

interface Styled {
  text: string;
  style?: Style;
}

export function status(text: string): Styled {
  const style = Object.hasOwn(STYLES, text) ? STYLES[text] : undefined;
  return style ? { text, style } : { text };
}

/** `text`, marked if its resource is no longer in git. */
export function unlessRemoved(text: string, archivedAt: string | null): Styled {
  return archivedAt ? { text: `${text} (removed)`, style: 'dim' } : status(text);
}

/** The cause and the end of a hold for a fault. The status says enough of any other. */
export function holdInBrief(hold: AgentItem['hold']): string | null {
  if (!hold?.since) return null;
  const end = hold.until
    ? `until ${hold.until}`
    : hold.needsPerson
      ? 'needs a person'
      : `probed ${when(hold.probeAt) ?? 'now'}`;
  return `${hold.cause}${hold.host ? ` on ${hold.host}` : ''}, ${end}`;
}

export function routineStatus({
  archivedAt,
  paused,
}: {
  archivedAt: string | null;
  paused: boolean;
}): Styled {
  if (archivedAt) return status('archived');
  return status(paused ? 'paused' : 'active');
}

/** "3m ago" for a person at a terminal. Piped output is read later, so it gets the time itself. */
export function when(time: string | null): string | null {
  if (time === null) return null;
  if (!process.stdout.isTTY) return time.replace(/\.\d+/, '');
  const ahead = Date.parse(time) - Date.now();
  return ahead > 0 ? `in ${span(ahead)}` : `${span(-ahead)} ago`;
}

/** How long a run took, or has taken so far. */
export function took({ startedAt, endedAt }: { startedAt: string | null; endedAt: string | null }) {
  if (startedAt === null) return null;
  return span(Math.max(0, (endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt)));
}

export function money(usd: number | null): string | null {
  return usd === null ? null : dollars(usd);
}

function span(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  if (seconds < 120) return `${seconds}s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 48 * 3600 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}
