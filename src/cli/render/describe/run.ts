import { shortRevision } from '../../../../specs/short-revision.ts';
import type { Description } from '../../../views/describe/index.ts';
import type { ItemOf } from '../../../views/lists.ts';
import { paint } from '../../output.ts';
import { money, status, took, when } from '../cells.ts';
import { fields, inline, listSection, paragraphs, quoted, section } from '../layout.ts';

export function renderRun(run: Description<'run'>): string {
  const { inputTokens, cachedInputTokens, outputTokens, costUsd } = run.usage;
  const tokens = Object.entries({ input: inputTokens, cached: cachedInputTokens, output: outputTokens })
    .filter(([, amount]) => amount !== null)
    .map(([name, amount]) => `${amount} ${name}`);
  return paragraphs(
    `${paint('bold', `Run ${run.id}`)}: ${inline(status(run.status))}`,
    fields({
      Error: run.error && `${run.error} (${run.errorCode})`,
      'Told to stop': run.stopRequest,
      Agent: run.agent,
      Issue: run.issue,
      Job: run.jobId,
      Woken: `${run.source}, ${run.reason}: ${run.detail}`,
      Liveness: run.liveness,
      'Exit code': run.exitCode,
      Revision: run.revision && shortRevision(run.revision),
      Host: run.host,
      Session: run.sessionId,
      Started: when(run.startedAt),
      Took: took(run),
      Deadline: run.endedAt ? null : when(run.deadlineAt),
      Tokens: tokens.join(', '),
      Cost: money(costUsd),
      Logs: run.startedAt && `reeve logs ${run.id}`,
    }),
    section('Summary', quoted(run.summary)),
    section('Files written', (run.filesWritten ?? []).map(inline).join('\n')),
    section('Refused hosts', run.refusedHosts.map(refusal).join('\n')),
    section('End of stdout', quoted(run.stdoutExcerpt)),
    section('End of stderr', quoted(run.stderrExcerpt)),
  );
}

function refusal({ host, allow }: ItemOf<'runs'>['refusedHosts'][number]): string {
  return inline(`${host}: to allow it, add ${allow} to the agent's isolation.network`);
}

/** The runs of something else, without the columns that they all share. */
export function runsSection(runs: ItemOf<'runs'>[], shared: { agent?: null; issue?: null }): string {
  return listSection('Recent runs', 'runs', runs, {
    ...shared,
    cost: runs.some(({ usage }) => usage.costUsd !== null) ? ({ usage }) => money(usage.costUsd) : null,
    liveness: (run) => run.liveness,
  });
}
