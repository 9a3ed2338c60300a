// systemd's readiness and watchdog protocol, as sd_notify(3) has it.
import type { Server } from "../../mod.ts";
import type { Log } from "../base/log.ts";
import { mainLoopTurn } from "../native/glib/main-loop.ts";
import { DatagramSender } from "../native/system/datagram.ts";

const LONGEST_INTERVAL_MS = 2000;
/** systemd drops a message of over 4096 bytes whole. */
const MAX_STATUS_CHARACTERS = 500;

/** Reports to systemd until it is disposed. */
export interface Notifier extends Disposable {
  stopping(): void;
}

/**
 * Tells systemd, if that started the server, that it is ready, and then again and again that it can work. The
 * cameras' states are only shown: a restart would not bring a missing camera back, and would cut the others' video.
 */
export function notifySystemd(cameras: Pick<Server["cameras"], "list">, log: Log): Notifier | undefined {
  const path = Deno.env.get("NOTIFY_SOCKET");
  if (!path) return undefined;
  const sender = new DatagramSender();
  const watched = Number(Deno.env.get("WATCHDOG_PID") || Deno.pid) === Deno.pid;
  const watchdogMs = watched ? Number(Deno.env.get("WATCHDOG_USEC")) / 1000 : 0;
  let phase = "READY";
  let heard = true;
  // Each message says everything, so that one which is lost costs nothing.
  const report = () => {
    const states = cameras.list().map(({ id, state }) => `${id}: ${state}`).join(", ") || "no camera";
    const lines = [`${phase}=1`, `STATUS=${states.slice(0, MAX_STATUS_CHARACTERS)}`];
    if (watchdogMs > 0) lines.push("WATCHDOG=1");
    const sent = sender.send(path, `${lines.join("\n")}\n`);
    if (heard && !sent) log.warn(`cannot notify systemd at ${path}, which NOTIFY_SOCKET names; trying on`);
    heard = sent;
  };
  report();
  let checking = false;
  const check = async () => {
    if (checking) return;
    checking = true;
    await proveAlive();
    checking = false;
    if (phase !== "ENDED") report();
  };
  const timer = setInterval(check, Math.min(watchdogMs > 0 ? watchdogMs / 4 : Infinity, LONGEST_INTERVAL_MS));
  return {
    stopping() {
      phase = "STOPPING";
      report();
    },
    [Symbol.dispose]() {
      phase = "ENDED";
      clearInterval(timer);
      sender[Symbol.dispose]();
    },
  };
}

/** Settles only if the event loop and GLib's main loop turn, and a thread is free for native calls and files. */
async function proveAlive(): Promise<void> {
  // This file is on no disk. A restart would not mend a disk that hangs.
  await Promise.allSettled([mainLoopTurn(), Deno.stat("/proc/self")]);
}
