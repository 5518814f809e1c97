// What it takes to begin and end a run, in one lazy chunk that a pass with nothing to do never loads.

export { CheckoutError, prepareCheckout } from '../checkouts.ts';
export { unmetAfter } from '../jobs/conditions.ts';
export { gatherEvidence, publishEvidence } from '../jobs/evidence/index.ts';
export { brief } from './briefing.ts';
export { collectRun } from './collect.ts';
export { launchRun } from './launch.ts';
export { hasSecrets, redactLogs, sealLogs } from './logs/index.ts';
export { ensureShim } from './process/shim.ts';
export { hashToken, mintToken } from './token.ts';
