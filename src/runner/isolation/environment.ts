import { inheritedEnv } from '../../system/environment.ts';
import { entryScript } from '../../system/installation.ts';
import { agentHome, type Places } from '../../system/places.ts';

/** What an isolated command inherits: nothing that points at the operator's own folders. */
export function isolatedEnv(places: Places, agent: string): ReturnType<typeof inheritedEnv> {
  const { PATH, ...inherited } = inheritedEnv(process.env);
  return {
    ...Object.fromEntries(Object.entries(inherited).filter(([name]) => !name.startsWith('XDG_'))),
    PATH,
    HOME: agentHome(places, agent),
    TMPDIR: '/tmp',
    REEVE_ISOLATED: '1',
    // A successor may be installed where this command cannot see.
    REEVE_ENTRY: entryScript(),
  };
}
