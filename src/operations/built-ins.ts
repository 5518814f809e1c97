import * as z from 'zod';
import { builtInKey, endBuiltIn, startBuiltIn } from '../../reconciler/apply/built-ins.ts';
import { aboutRun } from '../../reconciler/apply/run-event.ts';
import { whyNoBuiltIn } from '../../reconciler/rules/built-ins.ts';
import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';
import { findCallByKey, runningBuiltIns } from '../../state/tables/calls.ts';
import { jobs } from '../../state/tables/jobs.ts';
import { reference } from './inputs.ts';
import { operation } from './operation.ts';

export const builtInStart = operation({
  summary: 'Ask whether a program may use one of its own tools, and record the call if so.',
  for: 'runs',
  isInternal: true,
  input: z.strictObject({ id: reference, tool: reference, args: z.string(), url: z.string().optional() }),
  perform: ({ url, ...use }, { write }) =>
    write(async (tx, { run }) => {
      const reason = whyNoBuiltIn(await jobs.get(tx, run.jobId), use.tool, url);
      if (reason) {
        await tx.emit(aboutRun(run, 'call.refused', oneLine(`was refused ${use.tool}: ${reason}`, 500)));
        return new ReeveError('refused', reason);
      }
      let earlier = 0;
      while (await findCallByKey(tx, builtInKey(run, use.id, earlier))) earlier++;
      const { id } = await startBuiltIn(tx, run, builtInKey(run, use.id, earlier), use);
      return { message: `${id} may go ahead`, id };
    }),
});

export const builtInEnd = operation({
  summary: 'Record how a built-in call ended.',
  for: 'runs',
  isInternal: true,
  input: z.strictObject({ id: reference, output: z.string(), isError: z.boolean() }),
  perform: ({ id, ...outcome }, { write }) =>
    write(async (tx, { run }) => {
      const call = (await runningBuiltIns(tx, run.id)).findLast(({ correlationId }) => correlationId === id);
      if (call) await endBuiltIn(tx, run, call, outcome);
      return { message: call ? `${call.id} has ended` : 'no such call is running' };
    }),
});
