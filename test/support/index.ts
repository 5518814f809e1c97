export { isAlive } from './processes.ts';
export { agent, issue, resource } from './resources.ts';
export { built, type Sandbox, sandbox } from './sandbox.ts';
export { until } from './until.ts';
