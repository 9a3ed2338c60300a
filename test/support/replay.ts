import { fixture } from "./server.ts";

export const REPLAY_PLUGIN = `plugins = ["${fixture("replay-plugin.ts")}"]\n`;

/** The table of a camera that plays these frames by a plan; see test/fixtures/replay-plugin.ts. */
export async function replay(folder: string, id: string, frames: Uint8Array[], plan: object, more = "") {
  await Deno.mkdir(`${folder}/${id}`);
  for (const [index, frame] of frames.entries()) await Deno.writeFile(`${folder}/${id}/${index}`, frame);
  return `[cameras.${id}]\nsource = "replay:${folder}/${id}"\noptions.plan = '${JSON.stringify(plan)}'\n${more}\n`;
}
