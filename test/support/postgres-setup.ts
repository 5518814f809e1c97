import type { TestProject } from 'vitest/node';
import { newServerHome, removeServer } from './postgres-server.ts';

declare module 'vitest' {
  interface ProvidedContext {
    postgresHome: string;
  }
}

/** Only makes room for the run's PostgreSQL, so that tests which need none pay for none. */
export default function setup(project: TestProject) {
  const home = newServerHome();
  project.provide('postgresHome', home);
  return () => removeServer(home);
}
