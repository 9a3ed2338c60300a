// The RTSP paths that a device in a driver's process has of its own. The RTSP server needs a description at once, so
// this is the one place where the event loop waits for that process, on a socket of its own and only briefly.
import { LineSocket } from "../../native/system/line-socket.ts";
import type { CustomStream } from "../../plugin/mod.ts";
import { DriverFailure, type DriverProcess } from "./process.ts";
import type { StreamAnswer, StreamQuestion } from "./protocol.ts";
import { newSocketPath, removeShared } from "./shared-files.ts";

const ANSWER_TIMEOUT_MS = 250;

/** The streams of those names. They work until `owned` is disposed. */
export async function distantStreams(
  process: DriverProcess,
  device: number,
  names: string[],
  owned: DisposableStack,
): Promise<Record<string, CustomStream>> {
  const path = newSocketPath();
  await process.call("serveStreams", device, path);
  const socket = owned.use(new LineSocket(path));
  await removeShared(path);
  /** A question that was not answered in time. Until it is, no viewer makes the server wait again. */
  let overdue = false;

  function describe(question: StreamQuestion): string {
    process.lost.throwIfAborted();
    overdue &&= socket.read(0) === undefined;
    if (!overdue) socket.write(JSON.stringify(question));
    const line = overdue ? undefined : socket.read(ANSWER_TIMEOUT_MS);
    overdue = line === undefined;
    if (line === undefined) throw new DriverFailure(`its driver did not answer within ${ANSWER_TIMEOUT_MS} ms`);
    const answer: StreamAnswer = JSON.parse(line);
    if ("problem" in answer) throw new Error(answer.problem);
    return answer.description;
  }

  return Object.fromEntries(names.map((name): [string, CustomStream] => [name, {
    describe: (query) => describe({ name, query }),
    opened(query) {
      const opening = process.call("openStream", device, name, query).catch(() => undefined);
      return async () => {
        const stream = await opening;
        if (stream !== undefined) await process.call("closeStream", stream).catch(() => {});
      };
    },
  }]));
}
