export const STREAMS = ['stdout', 'stderr'] as const;
export type LogStream = (typeof STREAMS)[number];

/** How much of the end of a capped stream is kept. */
export const TAIL_BYTES = 1024 * 1024;

/** The start of a stream, up to the cap, written as it is printed. */
export const headFile = (stream: string) => `${stream}.log`;

/** Exists from when the cap is reached until the stream ends. A run that is killed leaves it behind. */
export const pendingTailFile = (stream: string) => `${stream}.tail.pending`;

/** The end of what came after the cap. It is longer than `TAIL_BYTES` if output was dropped before it. */
export const tailFile = (stream: string) => `${stream}.tail`;

/** The whole log as it is served, redacted. Once it exists it stands for the other three. */
export const sealedFile = (stream: string) => `${stream}.redacted.log`;

export const FINGERPRINTS_FILE = 'fingerprints.json';
