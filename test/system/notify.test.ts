import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { Process, tempFolder } from "../support/process.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

/** Blocks the event loop while a file exists, and marks in the socket's own stream where that began and ended. */
const blocker = (file: string, socket: string) => `
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
const mark = (input) => execFileSync("socat", ["-u", "-", "UNIX-SENDTO:${socket}"], { input });
export default () => {
  setInterval(() => {
    if (!existsSync("${file}")) return;
    mark("BLOCKED\\n");
    execFileSync("sleep", ["0.5"]);
    Deno.removeSync("${file}");
    mark("FREE\\n");
  }, 20);
  return { name: "blocker" };
};`;

Deno.test("systemd hears of readiness, of an event loop that turns though a camera is missing, and of stopping", async () => {
  await using folder = await tempFolder();
  const [socket, block, plugin] = ["notify", "block", "blocker.js"].map((name) => `${folder.path}/${name}`);
  await Deno.writeTextFile(plugin, blocker(block, socket));
  await using systemd = new Process("socat", ["-u", `UNIX-RECV:${socket}`, "-"]);
  await until("the socket", () => existsSync(socket));
  await using server = await TestServer.start(
    `plugins = ["${plugin}"]\ncameras.front.source = "v4l2:${folder.path}/video0"`,
    { env: { NOTIFY_SOCKET: socket, WATCHDOG_USEC: "200000" } },
  );
  const alive = "READY=1\nSTATUS=front: offline\nWATCHDOG=1\n";
  await until("three signs of life", () => systemd.stdout.includes(alive.repeat(3)));
  await Deno.writeTextFile(block, "");
  await until("silence while it is blocked", () => systemd.stdout.includes(`BLOCKED\nFREE\n${alive}`));
  await server.stop();
  await until("word of stopping", () => systemd.stdout.includes("STOPPING=1\n"));
  assert.doesNotMatch(systemd.stdout, /STOPPING[^]*READY/);
});

Deno.test("an abstract socket that comes late hears of readiness, and another process's watchdog is left alone", async () => {
  const name = `camera-manager-test-${crypto.randomUUID()}`;
  const env = { NOTIFY_SOCKET: `@${name}`, WATCHDOG_USEC: "200000", WATCHDOG_PID: String(Deno.pid) };
  await using server = await TestServer.start("", { env });
  await until("a warning", () => /cannot notify systemd at @camera-manager-test/.test(server.log));
  await using systemd = new Process("socat", ["-u", `ABSTRACT-RECV:${name}`, "-"]);
  assert.match(await until("a message", () => systemd.stdout), /^(READY=1\nSTATUS=no camera\n)+$/);
});
