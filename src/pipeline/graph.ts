import type { Path } from "./plan.ts";
import type { Stage } from "./stage.ts";
import { signatureOf, type Step } from "./step.ts";

/** A stage's place in the graph. */
export interface Node {
  stage: Stage;
  /** Undefined where the source feeds it. */
  upstream: Stage | undefined;
}

/** How a graph's stages come and go. */
export interface StageMaker {
  start(step: Step): Stage;
  stop(stage: Stage): void;
}

/** The keys of a path's steps. Each holds those before it, so that paths that begin alike share their stages. */
const keysByPath = new WeakMap<Path, string[]>();

/** The stages that one camera's takers need. A taker is anything that has a path. */
export class Graph<Taker> {
  #nodes = new Map<string, Node>();
  #stagesOf = new Map<Taker, Stage[]>();

  constructor(private readonly maker: StageMaker) {}

  /** Each comes after its upstream. */
  get nodes(): Node[] {
    return [...this.#nodes.values()];
  }

  /** The stages of a path, with undefined for each that nobody needs. */
  stagesOn(path: Path): (Stage | undefined)[] {
    return keysOf(path).map((key) => this.#nodes.get(key)?.stage);
  }

  /**
   * Runs exactly the stages of these paths. A taker keeps a stage whose work has not changed, even if what comes before
   * it has. So a recording keeps its encoder, and with that its file, when the picture is zoomed or flipped.
   */
  fit(paths: Map<Taker, Path>): void {
    const needed = new Set([...paths.values()].flatMap(keysOf));
    const spare = new Set([...this.#nodes].filter(([key]) => !needed.has(key)).map(([, { stage }]) => stage));
    const kept = new Map([...this.#nodes].filter(([key]) => needed.has(key)).map(([key, { stage }]) => [key, stage]));
    for (const [taker, path] of paths) {
      for (const [index, key] of keysOf(path).entries()) {
        if (kept.has(key)) continue;
        const step = path.steps[index]!;
        const heir = this.#stagesOf.get(taker)
          ?.find((stage) => spare.has(stage) && signatureOf(stage.step) === signatureOf(step) && stage.become(step));
        if (!heir) continue;
        spare.delete(heir);
        kept.set(key, heir);
      }
    }

    // Hardware may have room for only one, so the old stages go first.
    for (const stage of spare) this.maker.stop(stage);
    this.#nodes = new Map();
    this.#stagesOf = new Map();
    for (const [taker, path] of paths) {
      const stages: Stage[] = [];
      for (const [index, key] of keysOf(path).entries()) {
        const stage = kept.getOrInsertComputed(key, () => this.maker.start(path.steps[index]!));
        this.#nodes.set(key, { stage, upstream: stages.at(-1) });
        stages.push(stage);
      }
      this.#stagesOf.set(taker, stages);
    }
  }

  /** Stops a stage. The next {@link Graph.fit} makes it anew, if it is still needed. */
  discard(stage: Stage): void {
    for (const [key, node] of this.#nodes) if (node.stage === stage) this.#nodes.delete(key);
    this.maker.stop(stage);
  }
}

function keysOf(path: Path): string[] {
  return keysByPath.getOrInsertComputed(path, () => {
    const own = path.steps.map((step) => `${signatureOf(step)} ${JSON.stringify(step.tuning)}`);
    return own.map((_, index) => own.slice(0, index + 1).join("\n"));
  });
}
