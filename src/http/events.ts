import { Refusal } from "../base/errors.ts";
import type { Cameras } from "../camera/cameras.ts";
import type { ServerEvent } from "../client/server.ts";
import { type Route, route } from "./route.ts";

export const MAX_LISTENERS = 32;
/** A listener that falls this far behind is cut off. It connects again, and starts from the present state. */
const MAX_UNSENT_BYTES = 1024 * 1024;
const KEEP_ALIVE_MS = 15_000;

/** Server-sent events: first each camera's state, then every change. All end when `stopping` aborts. */
export function eventRoute(cameras: Pick<Cameras, "list" | "subscribe">, stopping: AbortSignal): Route {
  let listeners = 0;
  return route({
    method: "get",
    path: "/events",
    operationId: "followEvents",
    summary: "Follow every change, as server-sent events",
    replies: { 200: "text/event-stream" },
    handle({ context }) {
      const headers = { "content-type": "text/event-stream", "cache-control": "no-store" };
      if (context.req.method === "HEAD") return new Response(null, { headers });
      if (listeners >= MAX_LISTENERS) throw new Refusal("limit", `the limit is ${MAX_LISTENERS} listeners for events`);
      const owned = new DisposableStack();
      const body = new ReadableStream<Uint8Array>({
        start(controller) {
          const end = () => {
            owned.dispose();
            controller.close();
          };
          const write = (text: string) => {
            if (owned.disposed) return;
            if (controller.desiredSize! > 0) controller.enqueue(new TextEncoder().encode(text));
            else end();
          };
          const send = (event: ServerEvent) => write(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
          listeners++;
          owned.defer(() => listeners--);
          owned.use(cameras.subscribe(send));
          owned.adopt(setInterval(() => write(":\n\n"), KEEP_ALIVE_MS), clearInterval);
          stopping.addEventListener("abort", end);
          owned.defer(() => stopping.removeEventListener("abort", end));
          write("retry: 1000\n\n");
          for (const { id, state, reason } of cameras.list().map((camera) => camera.describe())) {
            send({ type: "camera", camera: id, state, reason });
          }
        },
        cancel: () => owned.dispose(),
      }, new ByteLengthQueuingStrategy({ highWaterMark: MAX_UNSENT_BYTES }));
      return new Response(body, { headers });
    },
  });
}
