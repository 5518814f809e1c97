import { useEffect, useState } from 'preact/hooks';
import { duration, relative } from '../format.ts';

/** With null it does not tick. */
function useNow(everyMs: number | null): number {
  const [, setTicks] = useState(0);
  useEffect(() => {
    if (everyMs === null) return undefined;
    const timer = setInterval(() => setTicks((ticks) => ticks + 1), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

export function When({ at }: { at: string }) {
  const now = useNow(20_000);
  return (
    <time dateTime={at} title={new Date(at).toString()}>
      {relative(Date.parse(at), now)}
    </time>
  );
}

/** Counts on while there is no end. */
export function Elapsed({ startedAt, endedAt }: { startedAt: string | null; endedAt: string | null }) {
  const now = useNow(startedAt && !endedAt ? 1000 : null);
  if (!startedAt) return null;
  return (
    <span class="figure">{duration((endedAt ? Date.parse(endedAt) : now) - Date.parse(startedAt))}</span>
  );
}
