import { createLog } from "../../../src/base/log.ts";
import { formatName } from "../../../src/capture/media/names.ts";
import { Database } from "../../../src/store/database.ts";
import { MediaIndex } from "../../../src/store/media-index.ts";
import { call, timeEach } from "../rest.ts";
import type { Scenario } from "../scenario.ts";
import { median } from "../statistics.ts";
import { VIDEO_720P30 } from "../workload.ts";

const REQUESTS = 150;
const FIRST_MS = Date.UTC(2026, 0, 1);

/** A page of 100 items from an index of 10,000, and then of 100,000. */
export const listing: Scenario<"page" | "growth"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    page: { label: "A page of media among 100,000 items (ms)", decimals: 2 },
    growth: {
      label: "A page among 100,000 items against 10,000",
      decimals: 2,
      target: { text: "≤ 1.2, for noise", limit: () => 1.2 },
    },
  },

  async measure({ server }) {
    await using database = await Database.open(server.dataDir!, createLog((_level, message) => console.error(message)));
    const index = new MediaIndex(database);
    const pageMs = async (total: number) => {
      for (let id = index.lastId + 1; id <= total; id++) {
        const [kind, camera, takenAtMs] = [
          id % 50 ? "photo" as const : "video" as const,
          "bench",
          FIRST_MS + 1000 * id,
        ];
        const file = formatName({ number: id, takenAtMs, camera, extension: kind === "photo" ? "jpg" : "mp4" });
        index.save({ id, file, camera, kind, takenAtMs, state: "listed", details: { size_bytes: 1 } });
        if (id % 5000 === 0) await database.written();
      }
      const middle = new Date(FIRST_MS + 500 * total).toISOString();
      const queries = ["", `cursor=${total / 2}_0`, "kind=video&camera=bench", `until=${middle}`];
      const mediansMs = [];
      for (const query of queries) {
        mediansMs.push(median(await timeEach(REQUESTS, () => call(server, "GET", `/api/v1/media?${query}`))));
      }
      return Math.max(...mediansMs);
    };
    // The first round only warms up the server's compiler.
    await pageMs(10_000);
    const small = await pageMs(10_000);
    const page = await pageMs(100_000);
    return { page, growth: page / small };
  },
};
