import type { Bench, Comparison } from './harness.ts';
import { AGENTS, trivialIssues } from './trivial-work.ts';

const ISSUES = 1000;

/** A program of its own, since spawning slows as the parent grows. */
const BARE_SPAWNS = `
  const { spawn } = require('node:child_process');
  let left = ${ISSUES};
  const next = () => left-- > 0 && spawn('true', { stdio: 'ignore' }).on('exit', next);
  for (let lane = 0; lane < ${AGENTS}; lane++) next();`;

export default function throughput(bench: Bench): Comparison {
  const { forget, finish, verify } = trivialIssues(bench, ISSUES);
  return {
    subject: {
      label: `${ISSUES} issues over ${AGENTS} agents, from commit to all done`,
      prepare: forget,
      run: finish,
    },
    baseline: {
      label: `${ISSUES} bare spawns, ${AGENTS} at a time`,
      run: () => bench.exec(process.execPath, '-e', BARE_SPAWNS),
    },
    maxRatio: 1 / 0.4,
    rounds: 3,
    skipsWarmUp: true,
    operations: ISSUES,
    verify,
  };
}
