import { errnoOf } from "./errors.ts";

/** Puts a folder's entries on the disk. Until then a power cut may lose the name of a new file in it. */
export async function syncFolder(path: string): Promise<void> {
  using folder = await Deno.open(path);
  // Some file systems cannot sync a folder, and need not.
  await folder.sync().catch((error) => {
    if (!["EINVAL", "ENOTSUP"].includes(errnoOf(error) ?? "")) throw error;
  });
}
