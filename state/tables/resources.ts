import { DEFAULT_FLEET } from '../../specs/defaults.ts';
import { ReeveError } from '../../specs/errors.ts';
import type { FleetSpec } from '../../specs/kinds/fleet.ts';
import type { Kind, SpecOf } from '../../specs/resource.ts';
import { closest } from '../../specs/suggest.ts';
import type { Sql } from '../driver.ts';
import { Table } from '../table.ts';

/** What git last declared under one kind and name. Only sync writes these. */
export interface StoredResource<K extends Kind = Kind> {
  seq: number;
  /** Stays the same across renames. */
  id: string;
  kind: K;
  name: string;
  /** The name before the last rename, so that reverting that commit renames it back. */
  formerName: string | null;
  file: string;
  hash: string;
  labels: Record<string, string>;
  spec: SpecOf<K>;
  createdAt: number;
  archivedAt: number | null;
}

/** Enough of a stored resource to tell what a revision changes. */
export interface ResourceOutline
  extends Pick<StoredResource, 'kind' | 'name' | 'formerName' | 'file' | 'hash'> {
  archived: boolean;
  /** It is an issue that is done or cancelled. */
  finished: boolean;
}

export const resources = new Table<StoredResource>('resources', {
  noun: 'resource',
  key: 'id',
  json: ['labels', 'spec'],
});

const outlines = new Table<ResourceOutline>('resources', {
  noun: 'resource',
  key: 'name',
  flags: ['archived', 'finished'],
});

export function resourceOutlines(sql: Sql): Promise<ResourceOutline[]> {
  return outlines.query(
    sql,
    `SELECT r.kind, r.name, r.former_name, r.file, r.hash, r.archived_at IS NOT NULL AS archived,
       i.status IN ('done', 'cancelled') AS finished
     FROM resources r LEFT JOIN issues i ON r.kind = 'Issue' AND i.name = r.name`,
  );
}

export const resourcesByName = resources.lookup(['kind', 'name']);
const liveByKind = resources.lookup(['kind'], { archivedAt: null });

/** Finds it whether it is live or archived. */
export async function findResource<K extends Kind>(sql: Sql, kind: K, name: string | null) {
  return (await findResources(sql, kind, [name]))[0] ?? null;
}

export async function findResources<K extends Kind>(sql: Sql, kind: K, names: (string | null)[]) {
  const sought = names.map((name) => [kind, name]);
  return (await resourcesByName.findAll(sql, sought)) as StoredResource<K>[];
}

export async function liveResources<K extends Kind>(sql: Sql, kind: K) {
  const found = await resources.select(sql, 'WHERE kind = ? AND archived_at IS NULL ORDER BY name', [kind]);
  return found as StoredResource<K>[];
}

/** The live resources that may name a file on the host which matters to an isolated run. */
export function resourcesNamingFiles(sql: Sql): Promise<StoredResource[]> {
  const mentions = `spec LIKE '%"fromFile"%' OR spec LIKE '%"isolation"%'`;
  const kinds = "kind IN ('Agent', 'Fleet', 'Project', 'Routine')";
  return resources.select(
    sql,
    `WHERE archived_at IS NULL AND (kind IN ('Tool', 'RunSpec') OR (${kinds} AND (${mentions})))`,
  );
}

export async function fleetSpec(sql: Sql): Promise<FleetSpec> {
  const [fleet] = (await liveByKind.find(sql, 'Fleet')) as StoredResource<'Fleet'>[];
  return { ...DEFAULT_FLEET, ...fleet?.spec };
}

export async function updateResource(sql: Sql, kind: Kind, name: string, changes: Partial<StoredResource>) {
  const stored = await findResource(sql, kind, name);
  if (stored) await resources.update(sql, stored.id, changes);
}

export async function getLiveResource<K extends Kind>(sql: Sql, kind: K, name: string) {
  const resource = await findResource(sql, kind, name);
  if (!resource) throw await noSuchResource(sql, kind, name);
  if (resource.archivedAt === null) return resource;
  throw new ReeveError('not_found', `${kind} "${name}" was removed from git. Declare it again to use it.`);
}

export async function noSuchResource(sql: Sql, kind: Kind, name: string): Promise<ReeveError> {
  const names = (await liveResources(sql, kind)).map((resource) => resource.name);
  const guess = closest(name, names);
  const remedy = guess
    ? `Did you mean "${guess}"?`
    : 'If it is new, commit it and run: reeve reconcile --once';
  return new ReeveError('not_found', `no ${kind} "${name}". ${remedy}`);
}

/** A revision's resources are stored at one moment, so this counts the revisions that added one of a kind. */
export async function timesDeclaredSince(sql: Sql, kind: Kind, time: number): Promise<number> {
  const query = 'SELECT COUNT(DISTINCT created_at) AS n FROM resources WHERE kind = ? AND created_at > ?';
  const [row] = await sql.all<{ n: number }>(query, [kind, time]);
  return row?.n ?? 0;
}
