import { API, route } from '../route.ts';
import { DIFF } from '../shapes/index.ts';

export const diff = route({
  method: 'get',
  path: `${API}/issues/:name/diff`,
  summary:
    "What an issue has changed in its project, as `reeve diff` gives it, if this host has the job's clone.",
  access: 'operator',
  answer: DIFF,
  async handle({ name, backend }) {
    const { issueDiff } = await import('../../views/diff.ts');
    return issueDiff(backend.store, backend.places, name);
  },
});
