const MAX_NAMED = 3;

/** The other processes that have a node open, as far as this user may see, each as "process 812, ffmpeg". */
export async function findHolders(path: string): Promise<string[]> {
  const holders: string[] = [];
  for (const pid of await entries("/proc")) {
    if (holders.length === MAX_NAMED) break;
    if (!/^\d+$/.test(pid) || Number(pid) === Deno.pid || !await holds(pid, path)) continue;
    const command = await Deno.readTextFile(`/proc/${pid}/comm`).catch(() => "unknown");
    holders.push(`process ${pid}, ${command.replace(/\p{Cc}/gu, " ").trim()}`);
  }
  return holders;
}

/** Says that a node is busy, and who has it open. `known` saves the search for them. */
export async function describeBusy(path: string, known?: string[]): Promise<string> {
  const holders = known ?? await findHolders(path);
  if (holders.length > 0) return `${path} is busy (held by ${holders.join("; ")})`;
  return `${path} is busy (held by another camera of this server, or by a process that "sudo fuser -v ${path}" names)`;
}

async function holds(pid: string, path: string): Promise<boolean> {
  const directory = `/proc/${pid}/fd`;
  for (const fd of await entries(directory)) {
    if (await Deno.readLink(`${directory}/${fd}`).catch(() => undefined) === path) return true;
  }
  return false;
}

/** Processes end while they are read, and those of other users are closed to us. */
function entries(directory: string): Promise<string[]> {
  return Array.fromAsync(Deno.readDir(directory), ({ name }) => name).catch(() => []);
}
