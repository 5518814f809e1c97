import { useEffect, useState } from 'preact/hooks';
import type { Entry } from '../../adapters/adapter.ts';
import { follow } from './event-stream.ts';
import { pathOf } from './route.ts';

export type Passage = Entry | { type: 'output'; stream: 'stdout' | 'stderr'; text: string };

export interface Transcript {
  passages: Passage[];
  /** How many earlier passages were let go to keep the page quick. */
  dropped: number;
  hasEnded: boolean;
  refusal: string | null;
}

const MAX_PASSAGES = 2000;
const MAX_LENGTH = 1_000_000;
const NOTHING_YET: Transcript = { passages: [], dropped: 0, hasEnded: false, refusal: null };

export function useTranscript(runId: string): Transcript {
  const [transcript, setTranscript] = useState(NOTHING_YET);
  useEffect(() => {
    const leaving = new AbortController();
    setTranscript(NOTHING_YET);
    void follow(`${pathOf('runs', runId)}/transcript`, leaving.signal, {
      onOpen() {},
      onEvents(events) {
        const hasEnded = events.some(({ name }) => name === 'end');
        const added = events
          .filter(({ name }) => name !== 'end')
          .map(({ data }): Passage => JSON.parse(data));
        setTranscript((old) => ({ ...extended(old, added), hasEnded }));
        if (hasEnded) leaving.abort();
      },
      onBreak: (refusal) => setTranscript((old) => ({ ...old, refusal: refusal?.message ?? null })),
    });
    return () => leaving.abort();
  }, [runId]);
  return transcript;
}

function extended(transcript: Transcript, added: Passage[]): Transcript {
  const all = [...transcript.passages, ...added];
  let room = MAX_LENGTH;
  const lastDropped = all.findLastIndex((passage, index) => {
    const isOver = room < 0 || all.length - index > MAX_PASSAGES;
    room -= 'text' in passage ? passage.text.length : 0;
    return isOver;
  });
  return {
    ...transcript,
    passages: all.slice(lastDropped + 1),
    dropped: transcript.dropped + lastDropped + 1,
  };
}
