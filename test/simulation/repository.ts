import type { Loaded } from '../../reconciler/ports.ts';
import { ReeveError } from '../../specs/errors.ts';
import { SPEC_SCHEMAS } from '../../specs/kinds/schemas.ts';
import { hashResource, type Kind, type Resource } from '../../specs/resource.ts';

type Fields = Record<string, unknown>;

/** A resource as its author keeps it. References hold keys, so they follow renames and removals. */
export interface Draft {
  kind: Kind;
  /** Its first name. */
  key: string;
  name: string;
  removed: boolean;
  spec: Fields;
}

const ERROR = { file: 'a.yaml', line: 1, column: 1, severity: 'error', code: 'yaml-syntax' } as const;

/** A git repository whose revisions are numbered from 0. */
export class Repository {
  readonly drafts: Draft[] = [];
  readonly revisions: Loaded[] = [];
  readable = true;
  readonly #parsed = new Map<string, Resource>();

  add(kind: Kind, spec: Fields): Draft {
    const key = `${kind.toLowerCase()}-${this.drafts.filter((draft) => draft.kind === kind).length}`;
    const draft = { kind, key, name: key, removed: false, spec };
    this.drafts.push(draft);
    return draft;
  }

  present(kind?: Kind): Draft[] {
    return this.drafts.filter((draft) => !draft.removed && (kind ?? draft.kind) === draft.kind);
  }

  /** An invalid revision loses half of its resources, as one with a syntax error does. */
  commit({ valid = true } = {}): void {
    const resources = this.present().map((draft) => this.#resourceOf(draft));
    this.revisions.push(
      valid
        ? { resources, diagnostics: [] }
        : { resources: resources.filter((_, at) => at % 2), diagnostics: [{ ...ERROR, message: 'a typo' }] },
    );
  }

  head(): string {
    this.#assertReadable();
    return String(this.revisions.length - 1);
  }

  load(revision: string): Loaded {
    this.#assertReadable();
    return this.revisions[Number(revision)] as Loaded;
  }

  #assertReadable(): void {
    if (!this.readable) throw new ReeveError('unavailable', 'the repository cannot be read');
  }

  #resourceOf({ kind, key, name, spec: written }: Draft): Resource {
    const resolved = this.#resolve(written);
    const text = JSON.stringify([key, name, resolved]);
    let resource = this.#parsed.get(text);
    if (!resource) {
      const spec = SPEC_SCHEMAS[kind]().parse(resolved);
      const place = { file: `${key}.yaml`, line: 1, previousName: name === key ? null : key };
      resource = { kind, name, ...place, labels: {}, hash: hashResource(spec, {}), spec } as Resource;
      this.#parsed.set(text, resource);
    }
    return resource;
  }

  #resolve(spec: Fields): Fields {
    const nameOf = (key: unknown) => this.present().find((draft) => draft.key === key)?.name;
    const resolved = { ...spec };
    for (const field of ['assigneeAgent', 'parent', 'runSpec'])
      if (field in spec) resolved[field] = nameOf(spec[field]);
    if (Array.isArray(spec.blockedBy))
      resolved.blockedBy = spec.blockedBy.flatMap((key) => nameOf(key) ?? []);
    if (spec.issue) resolved.issue = this.#resolve(spec.issue as Fields);
    if (spec.status === 'in_progress' && !resolved.assigneeAgent && !spec.assigneeUser)
      resolved.status = 'todo';
    return resolved;
  }
}
