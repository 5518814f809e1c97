import { isMapping } from '../../specs/mapping.ts';

/** Where GitHub, Gitea and GitLab name the branch: of a push, of a new branch, and of the CI that a push sets off. */
const PLACES = [
  'ref',
  'changes.ref',
  'object_attributes.ref',
  'branches.name',
  'check_suite.head_branch',
  'check_run.check_suite.head_branch',
  'workflow_run.head_branch',
  'workflow_job.head_branch',
];

/** The branches that a forge's delivery is about. None if it is anything else. */
export function branchesIn(json: Buffer): string[] {
  const payload = parse(json.toString());
  return PLACES.flatMap((place) => place.split('.').reduce(step, [payload]))
    .filter((ref) => typeof ref === 'string')
    .map((ref) => ref.replace(/^refs\/heads\//, ''));
}

function step(values: unknown[], key: string): unknown[] {
  return values.flatMap((value) => (isMapping(value) ? value[key] : []));
}

/** Of a large payload only the start is kept. A push, which is what grows so, names its branch before any nested value. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return { ref: /^\s*\{[^{[]*?"ref"\s*:\s*"([^"\\]*)"/.exec(text)?.[1] };
  }
}
