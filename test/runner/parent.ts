// Stands in for a reconciler: launches a run, prints its identity, and then ends as it is told to.
import { writeSync } from 'node:fs';
import { spawnGated } from '../../src/system/process/supervisor.ts';

const { launch, open, killed } = JSON.parse(process.argv[2]);
const gate = await spawnGated(launch);
writeSync(1, JSON.stringify(gate.identity));
if (open) gate.open();
if (killed) process.kill(process.pid, 'SIGKILL');
