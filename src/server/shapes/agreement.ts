/** Has the compiler check that the views give exactly the fields that the OpenAPI document describes. */
import type * as z from 'zod';
import type { Costs } from '../../views/costs.ts';
import type { DescribedKind, Description } from '../../views/describe/index.ts';
import type { IssueDiff } from '../../views/diff.ts';
import type { IssueGraph } from '../../views/graph.ts';
import type { ItemOf, ListKind } from '../../views/lists.ts';
import type { FleetStatus } from '../../views/status.ts';
import type { DESCRIBED } from './descriptions.ts';
import type { COSTS, DIFF, GRAPH, STATUS } from './index.ts';
import type { ITEMS } from './items.ts';

type Promised = typeof ITEMS &
  typeof DESCRIBED & { status: typeof STATUS; costs: typeof COSTS; graph: typeof GRAPH; diff: typeof DIFF };
type Sent = { [K in ListKind]: ItemOf<K> } & { [K in DescribedKind]: Description<K> } & {
  status: FleetStatus & { reconcilerLive: boolean };
  costs: Costs;
  graph: IssueGraph;
  diff: IssueDiff;
};
type Keeping<Given extends { [K in keyof Promised]: z.output<Promised[K]> }> = Given;

/** It does not compile if an answer lacks a field that its shape promises. */
export type Answers = Keeping<Sent>;

/** The names of the fields, at any depth, that `Given` has and `Shape` does not. */
type Extra<Given, Shape> = unknown extends Shape
  ? never
  : Given extends readonly (infer Item)[]
    ? Extra<Item, Extract<Shape, unknown[]>[number]>
    : Given extends object
      ? {
          [F in keyof Given]-?: [FieldOf<Shape, F>] extends [never] ? F : Extra<Given[F], FieldOf<Shape, F>>;
        }[keyof Given]
      : never;
type FieldOf<Shape, F> = Shape extends object ? (F extends keyof Shape ? Shape[F] : never) : never;
type None<Fields extends never> = Fields;

/** It does not compile if an answer has a field that its shape leaves out. The error names the field. */
export type Undocumented = None<Extra<Sent, { [K in keyof Promised]: z.output<Promised[K]> }>>;
