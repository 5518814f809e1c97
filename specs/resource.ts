import { hash } from 'node:crypto';
import { canonicalJson } from './canonical-json.ts';
import type { SpecByKind } from './kinds/schemas.ts';

export const API_VERSION = 'reeve/v1';

export type Kind = keyof SpecByKind;

export type SpecOf<K extends Kind> = SpecByKind[K];

/** A validated resource with every default filled in. Its identity is kind plus name. */
export type Resource<K extends Kind = Kind> = {
  [Each in K]: {
    kind: Each;
    name: string;
    previousName: string | null;
    labels: Record<string, string>;
    file: string;
    line: number;
    /** Changes exactly when `spec` or `labels` do. */
    hash: string;
    spec: SpecOf<Each>;
  };
}[K];

export function hashResource(spec: unknown, labels: Record<string, string>): string {
  return hash('sha256', canonicalJson({ labels, spec })).slice(0, 32);
}
