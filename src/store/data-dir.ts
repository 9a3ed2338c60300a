import { join } from "node:path";
import { messageOf, StartError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { syncFolder } from "../base/sync-folder.ts";

const TOKEN_FILE = "token";

/** Makes the data folder, and keeps other servers out of it until the result is disposed. */
export async function claimDataDir(dataDir: string, log: Log): Promise<Disposable | undefined> {
  let lock: Deno.FsFile;
  try {
    await Deno.mkdir(dataDir, { recursive: true });
    lock = await Deno.open(join(dataDir, "lock"), { create: true, write: true });
  } catch (error) {
    // A card that has turned read-only must not cost the pilot the video.
    log.error(`cannot write to the data folder ${dataDir}: ${messageOf(error)}; choose another with --data-dir`);
    return undefined;
  }
  // Some file systems have no locks.
  if (await lock.tryLock(true).catch(() => true)) return lock;
  lock.close();
  throw new StartError(`another camera-manager uses ${dataDir}; stop it, or choose another folder with --data-dir`);
}

/** The bearer token, if one has been made. */
export async function readToken(dataDir: string): Promise<string | undefined> {
  const stored = await Deno.readTextFile(join(dataDir, TOKEN_FILE)).catch((error) => {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  });
  return stored?.trim() || undefined;
}

/** The bearer token, which is made on first use. Deleting its file makes a new one. */
export async function loadToken(dataDir: string): Promise<string> {
  const path = join(dataDir, TOKEN_FILE);
  const stored = await readToken(dataDir);
  if (stored) return stored;
  const token = newToken();
  const draft = `${path}.${Deno.pid}`;
  await Deno.mkdir(dataDir, { recursive: true });
  using file = await Deno.open(draft, { create: true, write: true, truncate: true, mode: 0o600 });
  await file.write(new TextEncoder().encode(`${token}\n`));
  await file.sync();
  await Deno.rename(draft, path);
  await syncFolder(dataDir);
  return token;
}

/** A new bearer token: 192 random bits, in hexadecimal. */
export function newToken(): string {
  return crypto.getRandomValues(new Uint8Array(24)).toHex();
}
