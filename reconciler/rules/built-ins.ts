import type { SideEffect } from '../../state/tables/calls.ts';
import type { Job } from '../../state/tables/jobs.ts';
import { isForbidden } from './classify.ts';
import { isAllowedUrl } from './domains.ts';
import { whyNoCall } from './job-budgets.ts';

const READS = /^(read|glob|grep|find|ls|list|web_?fetch|web_?search)$/i;

/** Never `external` or `memory`: those promise that a failed call had no effect, and a shell cannot. */
export function classOfBuiltIn(tool: string): SideEffect {
  return READS.test(tool) ? 'read_only' : 'local';
}

/** Why a program may not use one of its own tools. `url` is the page that it would fetch. */
export function whyNoBuiltIn(job: Job, tool: string, url: string | undefined): string | null {
  const { forbiddenActions = [], allowedDomains = [] } = job.runSpec?.constraints ?? {};
  const forbidden = isForbidden(tool, forbiddenActions);
  if (forbidden) return `the RunSpec forbids "${forbidden}" (forbiddenActions)`;
  if (url !== undefined && !isAllowedUrl(url, allowedDomains))
    return `${url} is outside the RunSpec's allowedDomains (${allowedDomains.join(', ')})`;
  const spent = whyNoCall(job);
  return spent && `${spent}. Report the issue as done or blocked, and end this run`;
}
