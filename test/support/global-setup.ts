import type { TestProject } from 'vitest/node';
import { buildPrivately } from './build.ts';

declare module 'vitest' {
  interface ProvidedContext {
    build: { dist: string } | { failure: string };
  }
}

/** A failed build fails the tests that need the bundle, and lets the others run. */
export default function setup(project: TestProject) {
  try {
    const { dist, remove } = buildPrivately();
    project.provide('build', { dist });
    return remove;
  } catch (error) {
    project.provide('build', { failure: String(error) });
    return undefined;
  }
}
