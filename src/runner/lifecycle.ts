// What it takes to begin and end a run, in one lazy chunk that a pass with nothing to do never loads.

export { CheckoutError, prepareCheckout } from '../git/task-checkouts.ts';
export { hasSecrets, redactLogs, sealLogs } from '../system/logs/index.ts';
export { ensureShim } from '../system/process/shim.ts';
export { brief } from './briefing.ts';
export { collectRun } from './collect.ts';
export { gatherEvidence, publishEvidence } from './evidence/index.ts';
export { sayGaps } from './gaps-note.ts';
export { IssueFault, launchRun } from './launch.ts';
export { LiveOutput } from './live-output.ts';
export { unmetAfter } from './stop-conditions.ts';
export { hashToken, mintToken } from './token.ts';
