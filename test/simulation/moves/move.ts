import type { World } from '../world.ts';

export interface Move {
  weight: number;
  /** No seed leaves it out or favours it. */
  always?: true;
  make(world: World): unknown;
}

export type Moves = Record<string, Move>;
