import { setTimeout as sleep } from "node:timers/promises";
import type { Recording } from "../../../src/model/capture.ts";
import type { MediaItem } from "../../../src/model/media.ts";
import { call } from "../rest.ts";
import { type Scenario, SETTLE_MS } from "../scenario.ts";
import { meterCpu } from "../usage.ts";
import { VIDEO_1080P30 } from "../workload.ts";

/** What recording adds to streaming, and what `kill -9` at a random moment costs. */
export const recording: Scenario<"growth" | "videoLost" | "photosLost"> = {
  workload: VIDEO_1080P30,
  productOnly: true,
  figures: {
    growth: {
      label: "1080p: CPU, streaming and recording against streaming",
      decimals: 2,
      target: { text: "≤ 1.15", limit: () => 1.15 },
    },
    videoLost: { label: "1080p: video lost to a kill (s)", decimals: 2, target: { text: "≤ 1", limit: () => 1 } },
    photosLost: { label: "1080p: reported photos lost to a kill", decimals: 0, target: { text: "0", limit: () => 0 } },
  },

  async measure({ server, join, durationMs }) {
    const viewer = await join("receive");
    const cpuPercent = async () => {
      await sleep(SETTLE_MS);
      const meter = meterCpu(server.process.pid);
      await viewer.watch(durationMs);
      return meter();
    };
    const streaming = await cpuPercent();
    const video = (await call<Recording>(server, "POST", "/recording")).media!;
    const growth = await cpuPercent() / streaming;

    const reported: MediaItem[] = [];
    const shooting = (async () => {
      while (reported.length < 1000) reported.push(await call(server, "POST", "/photos"));
    })().catch(() => {});
    await sleep(1000 + 2000 * Math.random());
    Deno.kill(server.process.pid, "SIGKILL");
    const recordedS = (Date.now() - Date.parse(video.taken_at)) / 1000;
    await shooting;
    const pathOf = ({ file }: MediaItem) => `${server.dataDir}/media/${file}`;
    const sizes = await Promise.all(reported.map((item) => Deno.stat(pathOf(item)).then(({ size }) => size, () => 0)));
    const args = ["-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0", pathOf(video)];
    const keptS = Number(new TextDecoder().decode((await new Deno.Command("ffprobe", { args }).output()).stdout));
    return {
      growth,
      videoLost: recordedS - keptS,
      photosLost: reported.filter(({ size_bytes }, index) => size_bytes !== sizes[index]).length,
    };
  },
};
