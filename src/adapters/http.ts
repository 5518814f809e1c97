import { ReeveError } from '../../specs/errors.ts';
import type { AdapterOf } from '../../specs/kinds/adapter.ts';
import type { Adapter, Start } from './adapter.ts';
import { type HttpOrder, headerVariable, SIGNING_SECRET_VARIABLE } from './bridge-orders.ts';
import { bridgeReader } from './bridge-reader.ts';

export const httpAdapter: Adapter<AdapterOf<'http'>> = {
  reach: 'none',
  variables: ({ headers, secret }) => ({
    ...Object.fromEntries(Object.entries(headers).map(([name, value]) => [headerVariable(name), value])),
    ...(secret !== undefined && { [SIGNING_SECRET_VARIABLE]: secret }),
  }),
  invoke({ url, method, headers, callback, callbackListen, callbackUrl }, start) {
    if (start.env[SIGNING_SECRET_VARIABLE] === '')
      throw new ReeveError('refused', "the adapter's secret is empty, so anyone could sign; give it a value");
    if (callback && callbackUrl && callbackListen.endsWith(':0'))
      throw new ReeveError('refused', 'callbackUrl needs a fixed port to lead to; set one in callbackListen');
    const order: HttpOrder = {
      type: 'http',
      runId: start.briefing.run.id,
      url,
      method,
      headerNames: Object.keys(headers),
      body: bodyOf(start),
      callback: callback ? { listen: callbackListen, publicUrl: callbackUrl ?? null } : null,
    };
    return { command: start.reeve, args: ['bridge'], stdin: JSON.stringify(order) };
  },
  reader: bridgeReader,
};

function bodyOf({ briefing: { run, issue, agentId }, prompt }: Start): object {
  return {
    runId: run.id,
    jobId: run.jobId,
    agentId,
    agent: run.agent,
    taskKey: run.taskKey,
    prompt,
    issue: issue && {
      name: issue.name,
      title: issue.title,
      description: issue.description,
      status: issue.status,
      priority: issue.priority,
    },
    wake: { source: run.source, reason: run.reason, detail: run.detail },
    timeoutSec: run.config.adapter.timeoutSec,
  };
}
