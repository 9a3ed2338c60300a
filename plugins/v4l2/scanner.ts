import type { v4l2 } from "drone-camera-manager/native";
import { setTimeout as delay } from "node:timers/promises";
import { readSysfs, type SysfsFacts } from "./sysfs.ts";

const ANSWER_TIMEOUT_MS = 3000;
// A new node belongs to root until udev has given it to the video group.
const UDEV_GRACE_MS = 1000;

/** What is known of one `/dev/videoN`. */
export interface NodeFacts extends SysfsFacts {
  path: string;
  /** Undefined if there is a `problem`. */
  capability?: v4l2.Capability;
  fourccs: string[];
  /** Why the node could not be asked. */
  problem?: string;
}

/** Whether a name in `/dev` is that of a video node. */
export function isVideoNode(name: string): boolean {
  return /^video\d+$/.test(name);
}

/** Asks video nodes what they are, each apart from the others, so that one that hangs hides no other. */
export class Scanner {
  readonly #v4l2: Pick<typeof v4l2, "deviceNumber" | "VideoNode">;
  /** A node that hangs keeps a thread, so it is not asked again until it has answered. */
  readonly #asking = new Map<string, Promise<NodeFacts | undefined>>();
  readonly #lastAnswers = new Map<string, NodeFacts>();
  /** Called when a node answers after a scan has given up on it. */
  onLateAnswer: (() => void) | undefined;

  constructor(native: Pick<typeof v4l2, "deviceNumber" | "VideoNode">) {
    this.#v4l2 = native;
  }

  /** The nodes in `/dev`, in the order of their numbers. Those that are not `wanted` are not opened. */
  async scan(wanted: (path: string, facts: SysfsFacts) => boolean): Promise<NodeFacts[]> {
    const entries = await Array.fromAsync(Deno.readDir("/dev"));
    const paths = entries.filter(({ name, isSymlink }) => isVideoNode(name) && !isSymlink)
      .map(({ name }) => name).sort((a, b) => a.length - b.length || (a < b ? -1 : 1)).map((name) => `/dev/${name}`);
    const nodes = await Promise.all(paths.map(async (path) => {
      const number = await this.#v4l2.deviceNumber(path).catch(() => undefined);
      if (!number) return undefined;
      const facts = await readSysfs(number);
      return wanted(path, facts) ? await this.probe(path, facts) : undefined;
    }));
    return nodes.filter((node) => node !== undefined);
  }

  /** Asks one node, for a limited time. Undefined if it has gone. */
  async probe(path: string, facts: SysfsFacts, timeoutMs = ANSWER_TIMEOUT_MS): Promise<NodeFacts | undefined> {
    const key = `${path} ${facts.parent}`;
    const asked = this.#asking.get(key);
    const answer = asked ?? this.#ask(path, facts).then((node) => {
      this.#asking.delete(key);
      if (node) this.#lastAnswers.set(key, node);
      else this.#lastAnswers.delete(key);
      return node;
    });
    this.#asking.set(key, answer);

    const timeout = Promise.withResolvers<"late">();
    const timer = setTimeout(() => timeout.resolve("late"), timeoutMs);
    const result = await Promise.race([answer, timeout.promise]);
    clearTimeout(timer);
    if (result !== "late") return result;
    // A camera that is only slow for a moment must not drop out of the list while it streams.
    const last = this.#lastAnswers.get(key);
    if (last) return last;
    if (!asked) answer.then(() => this.onLateAnswer?.());
    return { ...facts, path, fourccs: [], problem: `${path} does not answer; unplug it and plug it in again` };
  }

  async #ask(path: string, facts: SysfsFacts): Promise<NodeFacts | undefined> {
    try {
      await using node = await this.#openOnceSettled(path);
      const { capability } = node;
      return { ...facts, path, capability, fourccs: capability.capture ? await node.fourccs() : [] };
    } catch (error) {
      const { offline, message } = error as v4l2.V4l2Error;
      return offline ? undefined : { ...facts, path, fourccs: [], problem: message };
    }
  }

  async #openOnceSettled(path: string): Promise<v4l2.VideoNode> {
    try {
      return await this.#v4l2.VideoNode.open(path);
    } catch (error) {
      const created = await Deno.stat(path).then(({ mtime }) => mtime?.getTime() ?? 0, () => 0);
      if (Math.abs(Date.now() - created) > UDEV_GRACE_MS) throw error;
      await delay(UDEV_GRACE_MS);
      return await this.#v4l2.VideoNode.open(path);
    }
  }
}
