import { capitalised, words } from '../format.ts';

type Tone = 'good' | 'busy' | 'warn' | 'bad' | 'review' | 'quiet';

const STATUSES: Record<Exclude<Tone, 'quiet'>, string[]> = {
  good: ['done', 'succeeded', 'approved', 'completed', 'advanced', 'applied', 'mended', 'ok'],
  busy: ['running', 'in_progress', 'started'],
  warn: ['blocked', 'paused', 'pending', 'prepared', 'no_progress', 'empty', 'held', 'warning', 'requested'],
  bad: [
    'failed',
    'timed_out',
    'unknown',
    'over_budget',
    'rejected',
    'invalid',
    'unreadable',
    'untrusted',
    'exhausted',
    'lost',
  ],
  review: ['in_review'],
};

function toneOf(status: string): string {
  return Object.entries(STATUSES).find(([, statuses]) => statuses.includes(status))?.[0] ?? 'quiet';
}

export function Badge({ status }: { status: string }) {
  return (
    <span class={`badge ${toneOf(status)}`}>
      <Dot status={status} />
      {capitalised(words(status))}
    </span>
  );
}

/** Decoration only: the status is always in words beside it. */
export function Dot({ status }: { status: string }) {
  return <span class={`dot ${toneOf(status)} ${status === 'running' ? 'health' : ''}`} aria-hidden="true" />;
}
