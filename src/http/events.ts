import { Refusal } from "../base/errors.ts";
import type { Cameras } from "../camera/cameras.ts";
import type { MediaLibrary } from "../capture/media/library.ts";
import { EventQuery, type ServerEvent, type StatusEvent } from "../model/server.ts";
import { mavlinkStatus, type MavlinkView } from "./mavlink-routes.ts";
import { type Route, route } from "./route.ts";

const MAX_LISTENERS = 32;
/** A listener that falls this far behind is cut off. It connects again, and starts from the present state. */
const MAX_UNSENT_BYTES = 1024 * 1024;
const KEEP_ALIVE_MS = 15_000;
const STATUS_MS = 1000;

/** The parts of the server that events tell about. */
export interface EventSources {
  cameras: Pick<Cameras, "list" | "subscribe">;
  media: Pick<MediaLibrary, "storage">;
  mavlink?(): MavlinkView | undefined;
}

/** Server-sent events: first each camera's state, then every change. All end when `stopping` aborts. */
export function eventRoute(sources: EventSources, stopping: AbortSignal): Route {
  const { cameras } = sources;
  let listeners = 0;
  return route({
    method: "get",
    path: "/events",
    operationId: "followEvents",
    summary: "Follow every change, as server-sent events",
    query: EventQuery,
    replies: { 200: "text/event-stream" },
    handle({ context, query }) {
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
          const send = (event: ServerEvent | StatusEvent) =>
            write(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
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
          if (query.status === "true") owned.use(reportStatus(sources, send));
        },
        cancel: () => owned.dispose(),
      }, new ByteLengthQueuingStrategy({ highWaterMark: MAX_UNSENT_BYTES }));
      return new Response(body, { headers });
    },
  });
}

function reportStatus({ cameras, media, mavlink }: EventSources, send: (event: StatusEvent) => void): Disposable {
  let storage: StatusEvent["storage"] = null;
  let measuring = false;
  const report = () => {
    const streams = Object.fromEntries(cameras.list().map((camera) => [camera.id, camera.streamStatus()]));
    send({ type: "status", streams, storage, mavlink: mavlinkStatus(mavlink?.()) });
    // A disk that hangs must not hold up the rest.
    if (measuring) return;
    measuring = true;
    media.storage().then((measured) => {
      const isFirst = !storage;
      storage = measured;
      if (isFirst) report();
      measuring = false;
    });
  };
  const timer = setInterval(report, STATUS_MS);
  report();
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
