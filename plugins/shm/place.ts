// The files of a `shm:` output: where they are, who may open them, and how those of a killed server are cleared.

/** Where POSIX shared memory appears as files. */
export const SHARED_MEMORY = "/dev/shm";
/** Those who may open a camera may also read its frames. */
const READERS_GROUP = "video";
/** The kernel's limit for the path of a socket. */
const MAX_PATH_BYTES = 107;
/** A longer camera id is cut, to leave room in a socket's path for its folder. */
const MAX_ID_LENGTH = 32;
/** So many servers of one user can each have a camera with the same id. */
const MAX_NAMESAKES = 9;

/** The socket that readers connect to, and the files beside it. Disposing it removes them. */
export class Place implements AsyncDisposable {
  /** Readers connect here. */
  readonly path: string;
  /** For shmsink's own socket, which only the relay connects to. */
  readonly sinkPath: string;
  readonly listener: Deno.Listener;
  /** A link to the area of shared memory. shmsink names that after the process, so the next one could not find it. */
  readonly #areaLink: string;

  private constructor(stem: string) {
    this.path = `${stem}.sock`;
    this.sinkPath = `${stem}.sink`;
    this.#areaLink = `${stem}.area`;
    this.listener = Deno.listen({ transport: "unix", path: this.path });
  }

  /** Listens at a path that follows from the camera and the URL's query, and so is the same at every start. */
  static async claim(camera: string, query: string): Promise<Place> {
    const wanted = `${await makeFolder()}/${await nameOf(camera, query)}`;
    for (let number = 1; number <= MAX_NAMESAKES; number++) {
      const stem = number === 1 ? wanted : `${wanted}.${number}`;
      if (new TextEncoder().encode(`${stem}.sock`).length > MAX_PATH_BYTES) {
        throw new Error(`${stem}.sock is over ${MAX_PATH_BYTES} bytes long; set RUNTIME_DIRECTORY to a shorter path`);
      }
      if (await answers(`${stem}.sock`)) continue;
      await clearLeftovers(stem);
      return new Place(stem);
    }
    throw new Error(`other servers use ${wanted}.sock; give each its own RUNTIME_DIRECTORY`);
  }

  /** Opens the socket, and the area that shmsink has made, to the readers. */
  async shareArea(areaName: string): Promise<void> {
    const area = SHARED_MEMORY + areaName;
    await Deno.symlink(area, this.#areaLink);
    await removeIfThere(this.sinkPath);
    const group = await findGroup(READERS_GROUP);
    for (const [path, mode] of [[area, 0o640], [this.path, 0o660]] as const) {
      // A server that is not in the group may not give files to it. They then stay in the server's own group.
      if (group !== undefined) await Deno.chown(path, null, group).catch(() => {});
      await Deno.chmod(path, mode);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await removeIfThere(this.#areaLink);
    await removeIfThere(this.path);
    this.listener.close();
  }
}

/** The folder that systemd has made for the service, or else one for this user. */
async function makeFolder(): Promise<string> {
  const [given] = Deno.env.get("RUNTIME_DIRECTORY")?.split(":") ?? [];
  if (given) return given;
  const folder = `${SHARED_MEMORY}/camera-manager-${Deno.uid()}`;
  await Deno.mkdir(folder, { recursive: true, mode: 0o755 });
  // Anyone can make a folder of that name first, and could then swap the files in it.
  const { isDirectory, uid } = await Deno.lstat(folder);
  if (!isDirectory || uid !== Deno.uid()) throw new Error(`${folder} is not this user's own folder; remove it`);
  await Deno.chmod(folder, 0o755);
  return folder;
}

async function nameOf(camera: string, query: string): Promise<string> {
  if (!query && camera.length <= MAX_ID_LENGTH) return camera;
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(camera + query));
  const hash = new DataView(digest).getUint32(0).toString(16).padStart(8, "0");
  return `${camera.slice(0, MAX_ID_LENGTH)}.${hash}`;
}

/** Whether a running server listens on a socket. */
async function answers(path: string): Promise<boolean> {
  try {
    using _connection = await Deno.connect({ transport: "unix", path });
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound || error instanceof Deno.errors.ConnectionRefused) return false;
    throw error;
  }
}

/** Removes what a server that was killed has left. */
async function clearLeftovers(stem: string): Promise<void> {
  const area = await Deno.readLink(`${stem}.area`).catch(() => "");
  // If the area has been removed already, its name may have gone to another since. That one is younger than the link.
  const [link, target] = await Promise.all([`${stem}.area`, area].map((path) => Deno.lstat(path).catch(() => {})));
  const reused = link?.mtime && target?.birthtime && target.birthtime > link.mtime;
  if (area.startsWith(`${SHARED_MEMORY}/shmpipe.`) && !reused) await Deno.remove(area).catch(() => {});
  for (const ending of ["area", "sink", "sock"]) await removeIfThere(`${stem}.${ending}`);
}

async function findGroup(name: string): Promise<number | undefined> {
  const lines = (await Deno.readTextFile("/etc/group").catch(() => "")).split("\n");
  const id = lines.find((line) => line.startsWith(`${name}:`))?.split(":")[2];
  return id ? Number(id) : undefined;
}

async function removeIfThere(path: string): Promise<void> {
  try {
    await Deno.remove(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}
