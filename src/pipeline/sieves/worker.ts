// The thread on which sieves judge frames. src/native/gstreamer/sieve.ts tells why they need one.
import { offerRule, receiveElement, type Rule } from "../../native/gstreamer/sieve.ts";
import { monotonicMs, monotonicNs } from "../../native/gstreamer/runtime.ts";
import type { NalCodec } from "../bitstream/nal.ts";
import type { KeyframeRecord } from "../keyframe-record.ts";
import { arrivalTimes } from "./arrival-times.ts";
import { wholePictures, wholePicturesInStream } from "./jpeg.ts";
import { withKeyframes } from "./keyframes.ts";

/** A rule to make, and what it needs. `label` is a capssetter, from `sendElement`, that gets the pictures' format. */
export type Order =
  | { rule: "pictures"; label: bigint; caps: string }
  | { rule: "picture stream" }
  | { rule: "keyframes"; codec: NalCodec; record: KeyframeRecord }
  | { rule: "arrival times" };

/** From the server. Without an order, it ends the rule of that number. */
export interface Request {
  id: number;
  order?: Order;
}

/** Where this module is, also in a bundle. */
export const WORKER_URL: string = import.meta.url;

function ruleFor(order: Order, owned: DisposableStack): Rule {
  switch (order.rule) {
    case "pictures": {
      const label = owned.use(receiveElement(order.label));
      return wholePictures(({ width, height, beyondRtp }) => {
        label.set({ caps: `${order.caps},parsed=true,width=${width},height=${height},beyond-rtp=${beyondRtp}` });
      });
    }
    case "picture stream":
      return wholePicturesInStream();
    case "keyframes":
      return withKeyframes(order.codec, order.record, monotonicMs);
    case "arrival times":
      return arrivalTimes(monotonicNs);
  }
}

function serve(scope: Pick<Worker, "postMessage" | "addEventListener">): void {
  const rules = new Map<number, DisposableStack>();
  scope.addEventListener("message", ({ data: { id, order } }: MessageEvent<Request>) => {
    if (order) {
      const owned = rules.getOrInsert(id, new DisposableStack());
      scope.postMessage({ id, address: owned.use(offerRule(ruleFor(order, owned))).address });
    } else {
      rules.get(id)?.dispose();
      rules.delete(id);
      scope.postMessage({ id });
    }
  });
  // An error would end the thread, and leave its callback dangling. The frame that caused it has passed unjudged.
  scope.addEventListener("error", (event) => {
    event.preventDefault();
    scope.postMessage({ problem: event.message });
  });
}

if ((globalThis as { name?: string }).name === "sieves") serve(globalThis as unknown as Worker);
