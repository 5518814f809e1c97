import type { Start } from './adapter.ts';

/** The longest delay that a JavaScript timer can hold, in whole seconds. */
const MAX_TIMEOUT_SEC = 2_147_483;

/** How a program is to start `reeve mcp`. Variables are only named, so the run's token stays out of argv. */
export function reeveServer({ reeve, env, briefing }: Start) {
  const { timeoutSec } = briefing.run.config.adapter;
  return {
    command: reeve,
    args: ['mcp'],
    variables: Object.keys(env).filter((name) => name.startsWith('REEVE_')),
    /** Each Tool has its own deadline, so the program must wait for a call as long as the run lasts. */
    callTimeoutSec: Math.min(Math.ceil(timeoutSec) || MAX_TIMEOUT_SEC, MAX_TIMEOUT_SEC),
  };
}
