export type { LogStream } from './files.ts';
export { excerpt, followLog, linesOf, logLines, readLog } from './read.ts';
export { redactText, rememberSecrets } from './redaction.ts';
export { hasSecrets, redactLogs, sealLogs } from './seal.ts';
export { CAP_NOTICE } from './snapshot.ts';
