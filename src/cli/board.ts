// What `doctor` tells of this computer: which it is, the path that a camera's frames take on it, and what it can hold.
import { cpus, totalmem } from "node:os";
import { pause, within } from "../base/time.ts";
import { chooseMode } from "../camera/mode-choice.ts";
import type { CameraConfig } from "../config/schema.ts";
import { type Mode, modeCaps, Outlet, Pipeline } from "../native/mod.ts";
import { Chooser } from "../pipeline/chooser.ts";
import type { EncoderChoice } from "../pipeline/encoder-choice.ts";
import { framesOf } from "../pipeline/frames.ts";
import { WHOLE_PICTURE } from "../pipeline/geometry.ts";
import { failureText, retire } from "../pipeline/lifetime.ts";
import { planPath } from "../pipeline/plan.ts";
import { DEFAULT_CODEC, resolveProfile } from "../pipeline/profile.ts";
import { verdictKeyOf } from "../pipeline/step.ts";
import { Verdicts } from "../pipeline/verdicts.ts";
import type { Format } from "../plugin/mod.ts";

const SIZES = [{ width: 1280, height: 720 }, { width: 1920, height: 1080 }];
const MEASURE_MS = 500;
const START_TIMEOUT_MS = 5000;
/** The camera, the server and real footage, which is harder to encode, take their share too. */
const HEADROOM = 0.5;

/** The board's name, its cores and its memory. */
export async function describeBoard(): Promise<string> {
  const read = (path: string) => Deno.readTextFile(path).then((text) => text.replace(/\0/g, "").trim(), () => "");
  const name = await read("/proc/device-tree/model") || await read("/sys/class/dmi/id/product_name") ||
    cpus()[0]?.model || "an unknown board";
  const memory = (totalmem() / 2 ** 30).toFixed(1);
  return `${name}: ${Deno.build.arch}, ${navigator.hardwareConcurrency} cores, ${memory} GiB`;
}

/** The elements that a camera's stream would pass, if each works. */
export async function describePath(
  formats: Format[],
  config: CameraConfig,
  encoders: EncoderChoice,
): Promise<string> {
  const mode = chooseMode({ formats }, config.format ?? {}, config.stream ?? {}, config.recording, config.photo);
  if (!mode) return "it lists no formats";
  const verdicts = new Verdicts();
  const chooser = new Chooser(verdicts, config.avoid_elements ?? []);
  const plan = () =>
    planPath({ codec: mode.encoding === "h265" ? "h265" : DEFAULT_CODEC, ...config.stream }, {
      source: framesOf(mode, modeCaps(mode)),
      transform: { ...WHOLE_PICTURE, ...config.picture, byDevice: { horizontal: false, vertical: false } },
      plugins: [],
      fillOverlay: (text) => text,
      encoders,
      choose: (job) => chooser.choose(job),
    }).steps;
  // An encoder that fails its trial is passed over, as in the server.
  let steps = plan();
  for (let last = steps.at(-1); last?.candidate.trial && !last.isLastResort; last = steps.at(-1)) {
    const problem = await last.candidate.trial();
    if (!problem) break;
    verdicts.reportFailure(verdictKeyOf(last, last.candidate), problem);
    steps = plan();
  }
  const names = steps.map(({ candidate }) => candidate.name);
  return [describeMode(mode), ...names.length > 0 ? names : ["passed through"]].join(" > ");
}

/** Encodes a moving test card as fast as it goes, and tells the rate at which each usual size can be held. */
export async function measureCapacity(encoders: EncoderChoice, encoder: string): Promise<string> {
  const rates: string[] = [];
  for (const size of SIZES) {
    const fps = await encodingRate(encoders, encoder, { encoding: "raw", pixel_format: "I420", ...size, fps: 30 });
    rates.push(`${size.width}x${size.height} at ${Math.floor(HEADROOM * fps)} fps`);
  }
  return `with ${encoder} it holds about ${rates.join(", or ")}, for all cameras together`;
}

async function encodingRate(encoders: EncoderChoice, encoder: string, mode: Mode): Promise<number> {
  const encoding = await encoders.describe(encoder, resolveProfile({ codec: DEFAULT_CODEC }, mode));
  // Drawing the picture has a thread of its own, so that it is not taken for the encoder's time.
  const pipeline = await Pipeline.parse(
    `videotestsrc horizontal-speed=4 ! ${modeCaps(mode)} ! queue max-size-buffers=2 max-size-bytes=0 ! ` +
      `videoconvert ! ${encoding} ! ${Outlet.DESCRIPTION}`,
  );
  try {
    using outlet = new Outlet(pipeline);
    const failed = pipeline.ended.then((error) => Promise.reject(new Error(`${encoder}: ${failureText(error)}`)));
    const begun = new Promise((resolve) => outlet.onFormat(resolve));
    await within(START_TIMEOUT_MS, `starting ${encoder}`, async () => {
      await Promise.race([pipeline.setState("playing").then(() => begun), failed]);
    });
    const [startMs, before] = [performance.now(), outlet.totals.frames];
    await Promise.race([pause(MEASURE_MS), failed]);
    return 1000 * (outlet.totals.frames - before) / (performance.now() - startMs);
  } finally {
    await retire(pipeline);
  }
}

function describeMode({ width, height, pixel_format, encoding, fps }: Mode): string {
  return `${width}x${height} ${pixel_format ?? encoding}${fps ? ` at ${+fps.toFixed(2)} fps` : ""}`;
}
