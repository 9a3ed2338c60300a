// What real autopilots and clients send for their triggers, and when the photos must be taken.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Triggers } from "../../src/mavlink/capture/triggers.ts";
import { check } from "../support/property.ts";

const [AUTOPILOT, QGC, MAVSDK, ONBOARD] = [[1, 1], [255, 190], [245, 190], [1, 195]];
const [serial, network] = [{}, {}];
const PATHS = { cable: { owner: serial }, wifi: { owner: network }, socket: { owner: network } };

/** One command. `how` may give `confirmation`, `broadcast`, `path` and what fills the `unused` parameters. */
const command = (id, params) => (atMs, [system, component], { path = "cable", unused = 0, ...how } = {}) => ({
  atMs,
  id,
  params: params(unused),
  sender: { system, component },
  peer: PATHS[path],
  ...{ confirmation: 0, broadcast: false, ...how },
});
const capture = (atMs, sender, number, how) =>
  command(2000, (unused) => [0, 0, 1, number, unused, unused, unused])(atMs, sender, how);
const digicam = command(203, (unused) => [unused, unused, unused, unused, 1, unused, unused]);
const toAll = { broadcast: true };
/** What one camera gets of a trigger of PX4's. Since 1.15 the number rises by six, one for each camera. */
const px4 = (atMs, number, path = "cable") => [
  capture(atMs, AUTOPILOT, number, { unused: NaN, path }),
  digicam(atMs + 1, AUTOPILOT, { unused: NaN, path }),
];
const px4Retry = (atMs, number, confirmation) => capture(atMs, AUTOPILOT, number, { unused: NaN, confirmation });
const TEN = Array.from({ length: 10 }, (_, index) => 100 * index);
const tenTimes = (make) => TEN.flatMap((atMs, index) => make(atMs, index + 1));

/** Gives the times of the photos. */
function photosFor(commands, cameras = 1, forwards = false) {
  const [triggers, times] = [new Triggers({ hasSeveralCameras: () => cameras > 1, forwards }), []];
  for (const { atMs, ...rest } of commands.toSorted((a, b) => a.atMs - b.atMs)) {
    triggers.once(rest, () => times.push(atMs), atMs);
  }
  return times;
}

/** Each is a name, the commands, the times of the photos, the number of cameras, and whether the server forwards. */
const SEQUENCES = [
  ["PX4's survey", [...px4(0, 1), ...px4(2000, 7)], [0, 2000]],
  ["PX4's survey, ten a second", tenTimes((atMs, count) => px4(atMs, 6 * count)), TEN],
  ["PX4's single-photo item", [digicam(0, AUTOPILOT), ...px4(70, 211)], [0]],
  [
    "PX4's single-photo item, with its own retry",
    [digicam(0, AUTOPILOT), ...px4(30, 1), digicam(510, AUTOPILOT, { confirmation: 1 })],
    [0],
  ],
  [
    "PX4's single-photo items, ten a second",
    tenTimes((atMs, count) => [digicam(atMs, AUTOPILOT), ...px4(atMs + 70, 6 * count)]),
    TEN,
  ],
  ["PX4's single-photo item, then a survey trigger", [digicam(0, AUTOPILOT), ...px4(50, 1), ...px4(200, 7)], [0, 200]],
  ["PX4 with its acknowledgements lost", [...px4(0, 1), px4Retry(500, 1, 1), px4Retry(1000, 1, 2)], [0]],
  ["PX4 with a first try lost, then a whole trigger", [px4(0, 1)[1], px4Retry(1000, 1, 2), px4Retry(2500, 7, 1)], [
    1,
    2500,
  ]],
  ["PX4 before 1.13, with no numbers", [...px4(0, NaN), px4Retry(500, NaN, 1), px4Retry(2500, NaN, 2)], [0, 2500]],
  [
    "PX4 on two ports that count apart, one of them slow",
    tenTimes((atMs, count) => [...px4(atMs, count), ...px4(atMs + 250, count + 40, "wifi")]),
    TEN,
  ],
  ["ArduPilot, ten a second", tenTimes((atMs, count) => capture(atMs, AUTOPILOT, count, toAll)), TEN, 2],
  ["ArduPilot's triggers, bunched by the link", [1, 2, 3, 4, 5].map((n) => capture(n, AUTOPILOT, n, toAll)), [
    ...[1, 2, 3, 4, 5],
  ]],
  ["ArduPilot after a reboot", [capture(0, AUTOPILOT, 1), capture(4000, AUTOPILOT, 1)], [0, 4000]],
  ["ArduPilot's older command, at any pace", [0, 500, 600].map((atMs) => digicam(atMs, AUTOPILOT, toAll)), [
    ...[0, 500, 600],
  ]],
  ...[[22, 6], [6, 22], [5, 5], [5, 6], [6, 5], [5, 7], [7, 5]].flatMap((counters) =>
    [100, 5000].map((periodMs) => [
      `ArduPilot 4.6's two drivers at ${counters.join(" and ")}, every ${periodMs} ms`,
      TEN.flatMap((_, index) =>
        counters.map((start, driver) => capture(index * periodMs + driver, AUTOPILOT, start + index, toAll))
      ),
      TEN.map((_, index) => index * periodMs),
      2,
    ])
  ),
  [
    "ArduPilot 4.6's two drivers, at different distances",
    [7, 8, 7, 9, 10, 8].map((number, index) => capture(400 * index, AUTOPILOT, number, toAll)),
    [0, 400, 800, 1200, 1600, 2000],
    2,
  ],
  ["PX4's DO_DIGICAM_CONTROL item", [digicam(0, AUTOPILOT, toAll), ...px4(48, 7)], [0], 2],
  ["ArduPilot 4.6's two drivers, heard by a lone camera", [22, 6].map((n) => capture(0, AUTOPILOT, n, toAll)), [0]],
  ["ArduPilot's two drivers of the older kind", [0, 1, 900, 901].map((atMs) => digicam(atMs, AUTOPILOT, toAll)), [
    ...[0, 900],
  ], 2],
  ["a station's broadcast, on which ArduPilot acts too", [capture(0, QGC, 0, toAll), capture(20, AUTOPILOT, 9)], [0]],
  [
    "the same with two drivers, and by Wi-Fi as well",
    [
      capture(0, QGC, 0, { ...toAll, path: "wifi" }),
      capture(150, QGC, 0, toAll),
      ...[9, 3].map((number) => capture(170, AUTOPILOT, number, toAll)),
    ],
    [0],
    2,
  ],
  [
    "the same, ten a second",
    tenTimes((atMs, count) => [capture(atMs, QGC, 0, toAll), capture(atMs + 20, AUTOPILOT, count, toAll)]),
    TEN,
  ],
  ["a station's older broadcast, on which PX4 acts too", [digicam(0, QGC, toAll), ...px4(40, 1)], [0]],
  ["a press for this camera alone, during a survey", [capture(0, QGC, 0), ...px4(50, 1), capture(99, QGC, 0)], [
    ...[0, 50, 99],
  ]],
  ["a station's broadcast just after a survey's trigger", [...px4(0, 1), capture(200, QGC, 0, toAll)], [0, 200]],
  ...[[false, [0, 300]], [true, [0]]].map(([forwards, times]) => [
    `a broadcast on another link than the autopilot's, which is ${forwards ? "" : "not "}forwarded`,
    [capture(0, MAVSDK, 1, { ...toAll, path: "wifi" }), capture(300, AUTOPILOT, 9)],
    times,
    1,
    forwards,
  ]),
  ["two stations at once", [capture(0, QGC, 0, toAll), capture(1, MAVSDK, 0, toAll)], [0, 1]],
  [
    "QGroundControl's presses, one of them by two links",
    [capture(0, QGC, 0), capture(500, QGC, 0), capture(520, QGC, 0, { path: "wifi" }), capture(700, QGC, 0)],
    [0, 500, 700],
  ],
  [
    "ten presses a second, by two links",
    tenTimes((atMs) => [capture(atMs, QGC, 0), capture(atMs + 320, QGC, 0, { path: "wifi" })]),
    TEN,
  ],
  [
    "a script with a new socket for each photo",
    [capture(0, QGC, 0, { path: "wifi" }), capture(200, QGC, 0, { path: "socket" })],
    [0, 200],
  ],
  [
    "MAVSDK's retries, which it does not count",
    [[0, 0], [510, 0], [1530, 0], [1600, 1], [2100, 1]].map(([atMs, number]) => capture(atMs, MAVSDK, number)),
    [0, 1600],
  ],
  ["MAVSDK under an id of its user's", [0, 510, 1510].map((atMs) => capture(atMs, ONBOARD, 0, { unused: NaN })), [
    ...[0, 1510],
  ]],
];

for (const [name, commands, times, cameras, forwards] of SEQUENCES) {
  Deno.test(`one photo for each trigger: ${name}`, () =>
    assert.deepEqual(photosFor(commands, cameras, forwards), times));
}

Deno.test("PX4 gets one photo for each trigger at any pace, whatever is lost, if one of its tries arrives", () => {
  const trigger = fc.record({
    pauseMs: fc.integer({ min: 50, max: 1500 }),
    tries: fc.uniqueArray(fc.nat(3), { minLength: 1 }),
    digicam: fc.boolean(),
  });
  check(fc.property(fc.array(trigger, { maxLength: 30, size: "max" }), (triggers) => {
    let atMs = 0;
    const commands = triggers.flatMap(({ pauseMs, tries, digicam }, index) => {
      atMs += pauseMs;
      const retries = tries.map((confirmation) => px4Retry(atMs + 500 * confirmation, 6 * index + 1, confirmation));
      return digicam ? [...retries, px4(atMs, 0)[1]] : retries;
    });
    assert.equal(photosFor(commands).length, triggers.length);
  }));
});
