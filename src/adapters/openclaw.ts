import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { ReeveError } from '../../specs/errors.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import type { Adapter } from './adapter.ts';
import { GATEWAY_TOKEN_VARIABLE, type OpenClawOrder } from './bridge-orders.ts';
import { bridgeReader } from './bridge-reader.ts';

export const openClawAdapter: Adapter<AdapterOf<'openclaw_gateway'>> = {
  reach: 'none',
  variables: ({ authToken }) => ({ ...(authToken !== undefined && { [GATEWAY_TOKEN_VARIABLE]: authToken }) }),
  invoke({ url, agentId, timeoutSec, graceSec }, { briefing: { run }, prompt, home, reeve, session }) {
    if (!URL.canParse(url) || url.includes('#'))
      throw new ReeveError('refused', `${url} is no gateway's address; write url as ws://host:port`);
    // A gateway never forgets a key, so a conversation that Reeve has dropped must not get the same one again.
    const sessionKey = session?.id ?? `reeve-${run.agent}-${randomUUID()}`.toLowerCase();
    const order: OpenClawOrder = {
      type: 'openclaw_gateway',
      runId: run.id,
      url,
      agentId: agentId ?? null,
      sessionKey,
      prompt,
      timeoutSec: timeoutSec && timeoutSec + graceSec,
      deviceKeyFile: join(home, 'device.pem'),
      hasIssue: run.issue !== null,
      checksOut: run.issue !== null && run.config.completion === 'report',
    };
    return { command: reeve, args: ['bridge'], stdin: JSON.stringify(order), sessionId: sessionKey };
  },
  reader: bridgeReader,
};
