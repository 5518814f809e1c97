export const RUN_LOG = 'run.log';
export const TRACE = 'trace.json';
export const TRANSCRIPT = 'transcript.md';

/** Where a file is written before it takes its name. */
export const draftOf = (file: string) => `${file}.${process.pid}.draft`;

/** Whether a path, relative to a workspace, is one that Reeve writes itself. */
export function isEvidence(path: string): boolean {
  return [RUN_LOG, TRACE, TRANSCRIPT].includes(path.replace(/\.\d+\.draft$/, ''));
}
