/** What Reeve may open on a run's word. It acts from outside the sandbox, and must not lend the run its own reach. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Job } from '../../state/tables/jobs.ts';
import type { Run } from '../../state/tables/runs.ts';
import { accessAt, isShown, type View } from './isolation/view.ts';
import { type Places, runFolder, workspaceOf } from './places.ts';
import { SEES_ALL, type Sight, within } from './sight.ts';

const VIEW = 'view.json';

/** By real paths, as it was mounted. So neither a later link nor a later spec changes what the run is held to. */
export function noteView(folder: string, view: View): void {
  writeFileSync(join(folder, VIEW), JSON.stringify(view));
}

/** Null unless the run in this folder is isolated. */
export function notedView(folder: string): View | null {
  const file = join(folder, VIEW);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : null;
}

export function sightIn(view: View): Sight {
  return (real) => isShown(accessAt(view, real));
}

/** All that a run could see. Where its folder is gone or on another host, that is taken to be its workspace. */
export function sightOf(places: Places, run: Run, job: Job): Sight {
  const inWorkspace = keptTo(run, workspaceOf(places, job));
  const view = run.config.isolation && notedView(runFolder(places, run.id));
  return view ? (real) => inWorkspace(real) || sightIn(view)(real) : inWorkspace;
}

/** For a file or folder that Reeve gave a run. Only a run with no isolation may make it lead elsewhere. */
export function keptTo(run: Run, path: string): Sight {
  return run.config.isolation ? within(path) : SEES_ALL;
}
