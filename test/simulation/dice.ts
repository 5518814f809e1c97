/** A seed's only source of chance. */
export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x2c1b3c6d);
  }

  /** A number in [0, 1): a counter, scrambled. */
  readonly next = (): number => {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  pick<T>(choices: readonly [T, ...T[]]): T;
  pick<T>(choices: readonly T[]): T | undefined;
  pick<T>(choices: readonly T[]): T | undefined {
    return choices[this.between(0, choices.length - 1)];
  }

  /**
   * Returns a way to draw rows by weight. Some rows are left out and some favoured, differently for each
   * seed, because rare sequences turn up sooner in many lopsided worlds than in many average ones.
   */
  lopsided<Row extends { weight: number; always?: true }>(table: Record<string, Row>): () => [string, Row] {
    const bag = Object.entries(table).flatMap((entry) => {
      const favour = entry[1].always ? 1 : this.pick([0, 1, 1, 3]);
      return Array.from({ length: entry[1].weight * favour }, () => entry);
    });
    return () => this.pick(bag) as [string, Row];
  }
}
