// The one connection that brings every change, and the way in to it.
import { ClientError, type Mavlink, type ServerEvent, type StatusEvent, type Storage } from "../../client/mod.ts";
import { api, clientWith, keepToken, token } from "./api.ts";
import { cameras, distrustCameras, takeCameraEvent, takeStreams } from "./cameras.ts";
import { dropMedia, takeMedia } from "./media.ts";
import { attempt, reasonOf, tell } from "./notices.ts";
import { Store } from "./store.ts";

/** The server speaks every second. */
const SILENCE_MS = 6000;
/** A browser has six connections for all tabs of one server, so a tab that nobody sees gives its own back. */
const HIDDEN_MS = 10_000;

interface Connection {
  state: "connecting" | "online" | "lost" | "locked";
  reason?: string;
  /** Counts the connections, so that what an earlier one began can be begun anew. */
  epoch: number;
  storage?: Storage | null;
  mavlink?: Mavlink;
}

export const connection = new Store<Connection>({ state: "connecting", epoch: 0 });

let following = new AbortController();

export function connectWhileVisible(): void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  document.addEventListener("visibilitychange", () => {
    clearTimeout(timer);
    if (connection.value.state === "locked") return;
    if (document.hidden) timer = setTimeout(() => disconnect("connecting"), HIDDEN_MS);
    else if (following.signal.aborted) follow();
  });
  addEventListener("pageshow", ({ persisted }) => persisted && follow());
  follow();
}

/** It throws for a wrong token. */
export async function signIn(given: string): Promise<void> {
  await clientWith(given).openSession();
  keepToken(given);
  connection.set({ state: "connecting" });
  follow();
}

export async function signOut(): Promise<void> {
  await attempt(api.closeSession());
  keepToken(undefined);
  disconnect("locked");
}

function disconnect(state: Connection["state"], reason?: string): void {
  following.abort();
  connection.set({ state, reason });
}

async function follow(): Promise<void> {
  following.abort();
  const { signal } = following = new AbortController();
  let fresh = false;
  const events = api.eventsWithStatus({
    signal,
    silenceMs: SILENCE_MS,
    onConnect: () => fresh = true,
    onDrop: ({ status, message }) => connection.set({ state: "lost", reason: status ? message : undefined }),
  });
  try {
    for await (const event of events) {
      if (fresh) {
        fresh = false;
        // Thumbnails and downloads need the cookie, which a browser drops when it closes.
        if (token) await api.openSession({ signal }).catch(() => {});
        if (signal.aborted) return;
        distrustCameras();
        connection.set({ state: "online", reason: undefined, epoch: connection.value.epoch + 1 });
      }
      take(event);
    }
  } catch (error) {
    if (!(error instanceof ClientError && error.status === 401)) {
      connection.set({ state: "lost", reason: reasonOf(error) });
      return void setTimeout(() => signal.aborted || follow(), SILENCE_MS);
    }
    disconnect("locked", token && "The token that this browser kept is no longer right.");
    keepToken(undefined);
  }
}

function take(event: ServerEvent | StatusEvent): void {
  if (event.type === "status") {
    takeStreams(event.streams);
    return connection.set({ storage: event.storage, mavlink: event.mavlink });
  }
  const name = cameras.value.all.get(event.camera)?.name ?? event.camera;
  if (event.type === "media") return takeMedia(event.media);
  if (event.type === "media_removed") return dropMedia(event.media);
  if (event.type === "photo_failed") return tell("failed", `${name}: a photo failed: ${event.reason}`);
  if (event.type === "recording" && event.recording.state === "stopped" && event.recording.reason) {
    tell("failed", `${name}: the recording stopped: ${event.recording.reason}`);
  }
  takeCameraEvent(event);
}
