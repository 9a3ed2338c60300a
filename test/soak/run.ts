// The soak itself: rounds of faults, a check after each that all has recovered, and the verdict.
import { launchChromium } from "../support/chromium.ts";
import { output } from "../support/process.ts";
import { listMedia, photoProblems, videoProblems } from "./audit.ts";
import { type Census, FIGURES, grownTypes, takeCensus } from "./census.ts";
import { type Fault, FAULTS } from "./faults.ts";
import { startFlight } from "./flight.ts";
import { readOptions } from "./options.ts";
import { Random } from "./random.ts";
import { CAMERAS, PATIENCE_MS, RECORDED, type Rig, startRig } from "./rig.ts";

const FAULTS_AT_ONCE = 5;
/** The share of the run that is warm-up. */
const WARM_UP = 0.2;
const [BLOCK_BYTES, FRAGMENT_BYTES] = [4096, 16_384];
const COMPLAINT = /.*(CRITICAL|WARNING \*\*|unexpected error|a request failed).*/g;

const options = readOptions();
const { brief } = options;
const random = new Random(options.seed);
const kinds = FAULTS.filter(({ name, needsBrowser }) => name.includes(options.only) && !(brief && needsBrowser));
if (kinds.length === 0) {
  console.error(`--only: no fault has "${options.only}" in its name: ${FAULTS.map(({ name }) => name).join("; ")}`);
  Deno.exit(2);
}
const rows: string[][] = [["Figure", "Found", "Limit", ""]];
const problems: string[] = [];
let logBeforeCrash = "";

function judge(label: string, found: string, limit: string, faults: string[]) {
  rows.push([label, found, limit, faults.length > 0 ? "FAILED" : "ok"]);
  problems.push(...faults.slice(0, 10));
}

function fits({ needsCamera, uses }: Fault, round: Fault[]) {
  if (round.length === FAULTS_AT_ONCE || uses && round.some((other) => other.uses === uses)) return false;
  return !needsCamera || round.filter((other) => other.needsCamera).length < CAMERAS.length;
}

/** Deals from shuffled decks, so that every kind comes equally often. */
function* rounds(): Generator<Fault[], never> {
  while (true) {
    const deck = random.shuffled(kinds);
    while (deck.length > 0) {
      const round: Fault[] = [];
      for (const fault of [...deck]) if (fits(fault, round)) round.push(...deck.splice(deck.indexOf(fault), 1));
      yield round;
    }
  }
}

async function soak(rig: Rig) {
  await using browser = kinds.some(({ needsBrowser }) => needsBrowser) ? await launchChromium() : undefined;
  await using flight = await startFlight(rig);
  await flight.recovered({ mayHaveStopped: true });
  const dealer = rounds();
  let previous: Fault[] = [];
  let [done, faultingMs, slowestMs] = [0, 0, 0];

  async function runUntil(share: number) {
    const least = Math.max(share * options.faults, done + kinds.length);
    while (done < least || faultingMs < share * options.minutes * 60_000) {
      const [round, cameras, startMs] = [dealer.next().value, random.shuffled(CAMERAS), performance.now()];
      try {
        await Promise.all(round.map(async ({ run, needsCamera }) => {
          const scene = { rig, flight, brief, browser, random: random.fork(), camera: needsCamera && cameras.pop() };
          await scene.random.sleep(0, 500);
          await run(scene);
        }));
        const healedMs = performance.now();
        // A recording is reported as stopped only once its file is closed, which may be in the next round.
        await flight.recovered({
          mayHaveStopped: [...previous, ...round].some(({ stopsRecordings }) => stopsRecordings),
        });
        previous = round;
        slowestMs = Math.max(slowestMs, performance.now() - healedMs);
      } catch (cause) {
        throw new Error(`after ${done} faults, with: ${round.map(({ name }) => name).join(", ")}`, { cause });
      }
      done += round.length;
      faultingMs += performance.now() - startMs;
      if (done % 100 < round.length) console.error(`${done} faults in ${(faultingMs / 60_000).toFixed(1)} minutes`);
    }
    // A recording keeps the profile, and the camera the format, that it began with.
    for (const camera of [...CAMERAS, "vendor"]) await flight.request("DELETE", `/cameras/${camera}/recording`);
    await flight.recovered({ mayHaveStopped: true });
  }

  const figures = Object.entries(FIGURES).filter(([, { isMemory }]) => !(brief && isMemory));
  await runUntil(WARM_UP);
  const warm = await takeCensus(rig, brief);
  await runUntil(1);
  const isFlat = (census: Census) => figures.every(([key, { limit }]) => census[key] <= limit(warm[key]));
  const last = await takeCensus(rig, brief, isFlat);

  judge("Faults, each recovered from", `${done} in ${(faultingMs / 60_000).toFixed(1)} min`, "", []);
  judge("Slowest recovery (s)", (slowestMs / 1000).toFixed(1), `${PATIENCE_MS / 1000}`, []);
  for (const [key, { label, limit }] of figures) {
    const [before, after, most] = [warm[key], last[key], limit(warm[key])].map((value) => Math.floor(value));
    const grown = last[key] > limit(warm[key]) ? [`too much: ${label}`] : [];
    judge(label, `${before} → ${after}`, `${most}`, grown);
  }
  console.error(`More than after the warm-up: ${grownTypes(warm, last) || "nothing"}`);

  // A native crash of the server itself comes last, since it ends the viewers.
  await rig.server.process.end("SIGABRT");
  logBeforeCrash = rig.server.log;
  await rig.server.start();
  for (const camera of RECORDED) {
    await flight.record(camera, false);
    await rig.server.call("DELETE", `/cameras/${camera}/recording`);
  }
  judge("Recordings that go on after a crash", `${RECORDED.length} of ${RECORDED.length}`, "", []);
  return new Set([...flight.reported.rest, ...flight.reported.mavlink]);
}

async function audit(rig: Rig, reported: Set<number>) {
  await rig.wait("every file to be whole and on the stick", async () => {
    const { fallback } = await rig.server.get("/storage");
    return !fallback && (await listMedia(rig)).every(({ complete }) => complete);
  });
  const items = await listMedia(rig);
  const { code } = await rig.server.process.end("SIGTERM");
  judge("Exit status at SIGTERM", `${code}`, "0", code === 0 ? [] : ["the server did not stop cleanly"]);
  const log = logBeforeCrash + rig.server.log;
  // A disk that is pulled, or runs out of blocks, within a file's first fragment leaves nothing to play.
  const failedAtOnce = ({ file, damaged, size_bytes }) =>
    damaged && size_bytes <= FRAGMENT_BYTES &&
    (size_bytes % BLOCK_BYTES === 0 || log.includes(`${file} is repaired when its disk is back`));
  const { videos = [], unbegun = [] } = Object.groupBy(
    items.filter(({ kind }) => kind === "video"),
    (item) => failedAtOnce(item) ? "unbegun" : "videos",
  );
  const [lost, broken] = await Promise.all([photoProblems(rig, items, reported), videoProblems(rig, videos)]);
  judge("Reported photos lost or damaged", `${lost.length} of ${reported.size}`, "0", lost);
  judge("Video files that do not play", `${broken.length} of ${videos.length}`, "0", broken);
  judge("Files whose disk failed as they began", `${unbegun.length}`, "", []);
}

{
  await using rig = await startRig(options.limitS);
  try {
    await audit(rig, await soak(rig));
  } catch (error) {
    judge("Faults, each recovered from", "no", "", [Deno.inspect(error, { depth: 6 }), rig.server.log.slice(-3000)]);
  }
  const log = logBeforeCrash + rig.server.log;
  const complaints = log.match(COMPLAINT) ?? [];
  judge("GLib criticals and stray errors", `${complaints.length}`, "0", complaints);
  if (options.keep) {
    await Deno.mkdir(options.keep, { recursive: true });
    await Deno.writeTextFile(`${options.keep}/server.log`, log);
    if (problems.length > 0) await output("cp", "-r", rig.mediaDir, options.keep);
  }
}
const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
console.log(`Seed ${options.seed}`);
for (const row of rows) console.log(row.map((cell, column) => cell.padEnd(widths[column])).join("  ").trimEnd());
for (const problem of problems) console.error(problem);
Deno.exit(problems.length > 0 ? 1 : 0);
