import { useEffect } from 'preact/hooks';
import { Cell, useCell } from '../client/cell.ts';
import { Icon } from './icon.tsx';
import { Sentence } from './text.tsx';

const SHOWN_MS = 7000;
const notice = new Cell<{ text: string; tone: 'good' | 'bad' } | null>(null);

export function announce(text: string, tone: 'good' | 'bad'): void {
  notice.set({ text, tone });
}

/** Says how the last action went. A failure stays until it is dismissed. */
export function NoticeOutlet() {
  const shown = useCell(notice);
  useEffect(() => {
    if (shown?.tone !== 'good') return undefined;
    const timer = setTimeout(() => notice.set(null), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div role="status" aria-label="Result">
      {shown && (
        <div class={`notice ${shown.tone}`}>
          <span class={`dot ${shown.tone}`} />
          <p>
            <Sentence text={shown.text} />
          </p>
          <button type="button" class="plain" aria-label="Dismiss" onClick={() => notice.set(null)}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}
