// What is mounted where, and what the system means to mount.
import { dirname, join, resolve } from "node:path";

const UNIT_FOLDERS = ["/etc/systemd/system", "/run/systemd/system"];
/** The kernel's own limit for one path. */
const MAX_LINKS = 40;

/** One line of the kernel's table of mounts. */
export interface Mount {
  id: string;
  parentId: string;
  /** Its major and minor number, such as `8:1`. */
  device: string;
  point: string;
  /** Of its file system. An automounter's waiting mount point is `autofs`. */
  type: string;
}

/** Stands in for the root where the table does not list it, as in a chroot. */
const UNLISTED_ROOT: Mount = { id: "", parentId: "", device: "", point: "/", type: "" };

/** Reads the text of `/proc/self/mountinfo`. */
export function parseMounts(text: string): Mount[] {
  return text.split("\n").flatMap((line) => {
    const [, id, parentId, device, point, type] = /^(\d+) (\d+) (\S+) [^ ]+ (\/[^ ]*) .*? - (\S+)/s.exec(line) ?? [];
    return type ? { id: id!, parentId: parentId!, device: device!, point: unescaped(point!), type } : [];
  });
}

/** The mount points in the text of `/etc/fstab`. */
export function parseFstab(text: string): string[] {
  return text.split("\n").flatMap((line) => {
    const [, point] = /^[ \t]*[^# \t][^ \t]*[ \t]+(\/[^ \t]*)/.exec(line) ?? [];
    return point ? resolve(unescaped(point)) : [];
  });
}

/** The present mounts. Reading them waits for no disk. */
export async function readMounts(): Promise<Mount[]> {
  return parseMounts(await Deno.readTextFile("/proc/self/mountinfo"));
}

/** The mount points that fstab and systemd's mount units name. */
export async function declaredMountPoints(): Promise<string[]> {
  const read = (path: string) => Deno.readTextFile(path).catch(() => "");
  const points = parseFstab(await read("/etc/fstab"));
  for (const folder of UNIT_FOLDERS) {
    for (const { name } of await Array.fromAsync(Deno.readDir(folder)).catch(() => [])) {
      if (!/\.(auto)?mount$/.test(name)) continue;
      const [, point] = /^\s*Where\s*=\s*(\/.*?)\s*$/m.exec(await read(join(folder, name))) ?? [];
      if (point) points.push(resolve(point));
    }
  }
  return points;
}

/** The mounts that a path passes through, from the root to the one that holds it. */
export function mountsAbove(path: string, mounts: Mount[]): Mount[] {
  const ids = new Set(mounts.map(({ id }) => id));
  const above = new Set(mounts.filter(({ point }) => isWithin(path, point)));
  const chain = [UNLISTED_ROOT];
  let candidates = [...above].filter(({ id, parentId }) => id === parentId || !ids.has(parentId));
  while (candidates.length > 0) {
    // Of two mounts on the same one, that which is nearer to the root hides the other.
    const next = candidates.reduce((a, b) => b.point.length <= a.point.length ? b : a);
    chain.push(next);
    above.delete(next);
    candidates = [...above].filter(({ parentId }) => parentId === next.id);
  }
  return chain;
}

/**
 * Follows the symbolic links in a path, also those that lead to nothing yet. It stops at an automounter's waiting mount
 * point, where looking any further would wait for the disk.
 */
export async function followLinks(path: string, mounts: Mount[]): Promise<string> {
  const rest = resolve(path).split("/").filter(Boolean);
  let reached = "/";
  let links = 0;
  while (rest.length > 0) {
    const next = join(reached, rest.shift()!);
    if (mountsAbove(next, mounts).at(-1)!.type === "autofs") {
      if (mountsAbove(join(next, ...rest), mounts).at(-1)!.type === "autofs") return join(next, ...rest);
    }
    const target = links < MAX_LINKS ? await Deno.readLink(next).catch(() => undefined) : undefined;
    reached = target ? "/" : next;
    if (!target) continue;
    links++;
    rest.unshift(...resolve(dirname(next), target).split("/").filter(Boolean));
  }
  return reached;
}

/** Whether a path is that folder, or lies below it. */
export function isWithin(path: string, folder: string): boolean {
  return folder === "/" || path === folder || path.startsWith(`${folder}/`);
}

/** Both tables write a space, and a few other characters, as a backslash and three octal digits. */
function unescaped(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8)));
}
