// The command. The server also runs it for each driver's process, which must not load all that the user's commands need.
const [first, serverPid] = Deno.args;
if (first === "--driver-of") {
  await (await import("./driver.ts")).runDriver(Number(serverPid));
} else {
  // Exits outright, since a plugin or a stuck driver may have left something that would keep the process alive.
  Deno.exit(await (await import("./command.ts")).runCommand(Deno.args));
}
