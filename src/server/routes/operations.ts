import { ReeveError } from '../../../specs/errors.ts';
import type { Operation } from '../../operations/operation.ts';
import { perform } from '../../operations/perform.ts';
import { OPERATIONS } from '../../operations/table.ts';
import { OPERATIONS_PATH } from '../protocol.ts';
import { performAsRun, readJson } from '../requests.ts';
import type { Route } from '../route.ts';
import { RESULT } from '../shapes/index.ts';

const WHO = { runs: " Needs a run's token.", operators: " Needs the operator's token.", both: '' };

export const OPERATION_ROUTES: Route[] = Object.entries<Operation>(OPERATIONS)
  .filter(([, operation]) => !operation.isInternal)
  .map(([name, operation]) => ({
    method: 'post',
    path: OPERATIONS_PATH + name,
    summary: operation.summary + WHO[operation.for],
    access: 'operator_or_run',
    body: operation.input,
    answer: RESULT,
    async handle({ backend, operator, isOperator, request, nudge }) {
      const performing = isOperator
        ? readJson(request).then((input) => perform(backend, { operator }, name, input))
        : performAsRun(backend, request, name);
      // A refusal may have changed something too, but a stranger must not be able to start passes.
      const result = await performing.catch(async (error) => {
        if (!(error instanceof ReeveError && error.kind === 'unauthorized')) await nudge();
        throw error;
      });
      await nudge();
      return result;
    },
  }));
