import { stringify } from 'yaml';

type Spec = Record<string, unknown>;

/** One YAML document. Each starts with `---`, so several can be joined with `+`. */
export function resource(kind: string, name: string, spec: Spec, metadata: Spec = {}) {
  return `---\n${stringify({ apiVersion: 'reeve/v1', kind, metadata: { name, ...metadata }, spec })}`;
}

/** A process agent that runs `script` with sh. `spec.adapter` adds to its adapter. */
export function agent(name: string, script: string, { adapter, ...spec }: Spec & { adapter?: Spec } = {}) {
  return resource('Agent', name, {
    adapter: { type: 'process', command: 'sh', args: ['-c', script], ...adapter },
    ...spec,
  });
}

export function issue(name: string, spec: Spec = {}) {
  return resource('Issue', name, { title: name, ...spec });
}
