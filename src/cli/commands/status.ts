import { socketFolder } from '../../system/places.ts';
import { nudgeReconcilers } from '../../system/sockets.ts';
import { hasState, nothingReconciled } from '../../system/state-folder.ts';
import { attendanceOf } from '../../views/attendance.ts';
import { hasLiveHost } from '../../views/hosts.ts';
import { fleetStatus } from '../../views/status.ts';
import { type CommonOptions, locate, millisecondsOf } from '../options.ts';
import { print, printJson } from '../output.ts';
import { readState } from '../read-state.ts';
import { renderStatus } from '../render/status.ts';

export async function run(
  _args: string[],
  options: CommonOptions & { check?: boolean; overdueSec?: string },
): Promise<number> {
  const overdueMs =
    options.overdueSec === undefined ? undefined : millisecondsOf('--overdue-sec', options.overdueSec);
  const places = locate(options);
  // A monitor that looks in the wrong folder must not be told that all is well.
  if (options.check && !hasState(places, options.db)) throw nothingReconciled(places);
  const isLiveHere = await nudgeReconcilers(socketFolder(places));
  const status = await readState(options, async (db) => ({
    reconcilerLive: isLiveHere || (await hasLiveHost(db)),
    ...(await fleetStatus(db, undefined, await attendanceOf(db, places, overdueMs), places)),
  }));
  if (options.output === 'json') printJson(status);
  else print(renderStatus(status));
  return options.check && status.needsPerson.length > 0 ? 1 : 0;
}
