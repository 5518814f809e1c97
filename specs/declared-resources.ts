import { withAgentDefaults } from './agent-defaults.ts';
import type { Declared } from './check/finding.ts';
import type { Resource } from './resource.ts';

/** The valid ones among `declared`, with the defaults of its Fleet in each Agent. */
export function resourcesOf(declared: Declared[]): Resource[] {
  const fleet = declared.find(({ declaration }) => declaration.kind === 'Fleet');
  const fleetResource = fleet && resourceOf(fleet);
  const defaults = fleetResource?.kind === 'Fleet' ? fleetResource.spec.agentDefaults : undefined;
  return declared
    .map((each) => {
      const resource = resourceOf(each);
      if (!defaults || resource?.kind !== 'Agent') return resource;
      return withAgentDefaults(resource, each.declaration.written ?? [], defaults);
    })
    .filter((resource) => resource !== undefined);
}

function resourceOf({ file, declaration }: Declared): Resource | undefined {
  const { kind, name, previousName = null, labels = {}, line, valid } = declaration;
  if (!valid) return undefined;
  // The spec came out of the schema of this very kind, which its type does not record.
  return {
    kind,
    name,
    previousName,
    labels,
    file: file.path,
    line,
    hash: valid.hash,
    spec: valid.spec,
  } as Resource;
}
