/** Choices that follow from a seed. */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to 1: a Weyl sequence through MurmurHash3's finaliser. */
  next() {
    let bits = this.state = this.state + 0x9e3779b9 >>> 0;
    bits = Math.imul(bits ^ bits >>> 16, 0x85ebca6b);
    bits = Math.imul(bits ^ bits >>> 13, 0xc2b2ae35);
    return ((bits ^ bits >>> 16) >>> 0) / 2 ** 32;
  }

  /** One whose choices do not depend on when others make theirs. */
  fork() {
    return new Random(this.next() * 2 ** 32);
  }

  between(least: number, most: number) {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items.map((item) => ({ item, key: this.next() })).sort((a, b) => a.key - b.key).map(({ item }) => item);
  }

  sleep(leastMs: number, mostMs: number) {
    return new Promise((resolve) => setTimeout(resolve, this.between(leastMs, mostMs)));
  }
}
