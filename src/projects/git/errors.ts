/**
 * Typed by what the caller does next. The message has the cause and the remedy, and no secret.
 *
 * - `temporary`: surely not done; try later.
 * - `refused`: surely not done; a person must act.
 * - `unsure`: it may have been done.
 */
export class ProjectError extends Error {
  override readonly name = 'ProjectError';
  readonly kind: 'temporary' | 'refused' | 'unsure';

  constructor(kind: ProjectError['kind'], message: string) {
    super(message);
    this.kind = kind;
  }
}
