import type { Programs } from "./build.ts";
import type { Options } from "./options.ts";
import type { Figure, Scenario } from "./scenario.ts";
import { SCENARIOS } from "./scenarios/mod.ts";
import { type ServerName, SERVERS } from "./servers/mod.ts";
import { Viewer } from "./viewer.ts";
import { VIDEO_720P30 } from "./workload.ts";

/** A figure's value in each run of each server. */
export type Results = Map<Figure, Record<ServerName, number[]>>;

/** Fills Deno's cache of transpiled modules, GStreamer's registry and the page cache. */
const WARM_UP: Scenario = {
  workload: VIDEO_720P30,
  figures: {},
  async measure({ join }) {
    await join("decode");
    return {};
  },
};

/** Runs the chosen scenarios, telling of each run on stderr. */
export async function runScenarios(options: Options, programs: Programs, folder: string): Promise<Results> {
  for (const server of options.servers) await runOnce(WARM_UP, server, options, programs, folder);

  const results: Results = new Map();
  for (let repeat = 1; repeat <= options.repeats; repeat++) {
    // The servers take turns to go first, so that a drift in the machine's speed favours neither.
    const servers = repeat % 2 ? options.servers : options.servers.toReversed();
    for (const [name, scenario] of Object.entries(SCENARIOS)) {
      if (!options.scenarios.includes(name)) continue;
      for (const server of servers) {
        if (scenario.productOnly && server !== "product") continue;
        const values = await runOnce(scenario, server, options, programs, folder);
        const progress = Object.entries(scenario.figures).map(([key, figure]) => {
          const value = values[key] ?? NaN;
          results.getOrInsert(figure, { product: [], peer: [] })[server].push(value);
          return `${key} ${value.toFixed(figure.decimals)}`;
        });
        console.error(`${repeat}/${options.repeats} ${name}, ${server}: ${progress.join(", ")}`);
      }
    }
  }
  return results;
}

async function runOnce(
  scenario: Scenario,
  serverName: ServerName,
  { durationMs, transport }: Options,
  programs: Programs,
  parentFolder: string,
): Promise<Record<string, number>> {
  await using cleanup = new AsyncDisposableStack();
  const folder = await Deno.makeTempDir({ dir: parentFolder });
  cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  const server = await SERVERS[serverName]({ workload: scenario.workload, programs, folder, cleanup });
  try {
    return await scenario.measure({
      server,
      durationMs,
      async join(mode) {
        const viewer = cleanup.use(new Viewer(programs, server.rtspUrl, transport, mode));
        await viewer.firstFrame();
        return viewer;
      },
    });
  } catch (error) {
    // A viewer knows only that video stopped; the server's messages say why.
    throw await server.process.fail(`could not be measured: ${(error as Error).message}`);
  }
}
