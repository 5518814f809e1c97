import { agent, issue, resource } from '../support/resources.ts';

/** An agent that says itself when it is done. On the bench top no script runs. */
export const reporter = (name, spec = {}) => agent(name, 'true', { completion: 'report', ...spec });
export const task = (name, assigneeAgent = 'dev', spec = {}) => issue(name, { assigneeAgent, ...spec });
export const fleet = (spec) => resource('Fleet', 'fleet', spec);

/** The agent `dev` and its issue `work`. */
export const oneTask = (agentSpec = {}) => reporter('dev', agentSpec) + task('work');
