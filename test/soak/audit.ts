// Whether all that the server reported is there and sound, as exiftool and ffmpeg see it.
import { Process } from "../support/process.ts";
import type { Rig } from "./rig.ts";

/** ffmpeg takes longer to start than to decode a small file. */
const VIDEOS_AT_ONCE = 20;

async function tool(program: string, args: string[]) {
  await using process = new Process(program, args);
  return { ok: (await process.exited).success, stdout: process.stdout, stderr: process.stderr };
}

export async function listMedia({ server }: Rig) {
  const items = [];
  for (let path = "/media?order=oldest&limit=500"; path;) {
    const page = await server.get(path);
    items.push(...page.items);
    path = page.next?.replace("/api/v1", "");
  }
  return items;
}

/** What is wrong with the photos of those ids: each must be listed, pass exiftool's validation, and decode. */
export async function photoProblems({ mediaDir, folder }: Rig, items, ids: Set<number>) {
  const listed = new Map(items.map((item) => [item.id, item]));
  const problems = [...ids].filter((id) => listed.get(id)?.kind !== "photo").map((id) => `photo ${id} is not listed`);
  const paths = [...ids].filter((id) => listed.has(id)).map((id) => `${mediaDir}/${listed.get(id).file}`);
  const list = `${folder}/photos.txt`;
  await Deno.writeTextFile(list, paths.join("\n"));
  const { stdout } = await tool("exiftool", ["-q", "-p", "$Directory/$FileName $Validate", "-validate", "-@", list]);
  const valid = new Set(stdout.split("\n"));
  problems.push(...paths.filter((path) => !valid.has(`${path} OK`)).map((path) => `${path} is missing or not valid`));
  for (const [extension, some] of Object.entries(Object.groupBy(paths, (path) => path.slice(-3)))) {
    await Deno.writeTextFile(list, some.map((path) => `file '${path}'\n`).join(""));
    const { stdout, stderr } = await tool("ffprobe", [
      ...["-v", "error", "-f", "concat", "-safe", "0", "-count_frames", "-show_entries", "stream=nb_read_frames"],
      ...["-of", "csv=p=0", list],
    ]);
    if (Number(stdout) === some.length && !stderr) continue;
    problems.push(`${Number(stdout)} of ${some.length} ${extension} files decode: ${stderr.slice(0, 300)}`);
  }
  return problems;
}

/** What is wrong with those videos: each must be complete, and decode to its end without a complaint. */
export async function videoProblems({ mediaDir }: Rig, videos) {
  const complaint = async (some) => {
    const inputs = some.flatMap(({ file }) => ["-threads", "1", "-i", `${mediaDir}/${file}`]);
    const maps = some.flatMap((_, index) => ["-map", `${index}:v`]);
    const { ok, stderr } = await tool("ffmpeg", [
      ...["-v", "error", "-abort_on", "empty_output_stream", ...inputs, ...maps],
      ...["-fps_mode", "passthrough", "-enc_time_base", "1:90000", "-f", "null", "-"],
    ]);
    return stderr.slice(0, 300) || (ok ? "" : "ffmpeg failed");
  };
  const problems = videos.filter(({ complete }) => !complete).map(({ file }) => `${file} was never completed`);
  problems.push(...videos.filter(({ damaged }) => damaged).map(({ file }) => `${file} is listed as damaged`));
  for (let first = 0; first < videos.length; first += VIDEOS_AT_ONCE) {
    const some = videos.slice(first, first + VIDEOS_AT_ONCE);
    if (!await complaint(some)) continue;
    for (const video of some) {
      const text = await complaint([video]);
      if (text) problems.push(`${video.file}: ${text}`);
    }
  }
  return problems;
}
