import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { Adaptation } from "../../src/streaming/adaptation.ts";
import { LinkMeter } from "../../src/streaming/link-meter.ts";
import { readReception } from "../../src/streaming/rtcp.ts";
import { check } from "../support/property.ts";

const FULL_KBPS = 3200;

/** A TCP link in simulated time. It gives the state at each tenth of a second. */
function simulate(seconds, linkKbps, roundTripMs = 20) {
  const [meter, adaptation, course] = [new LinkMeter(), new Adaptation(), []];
  let [bytes, backlog, reduction] = [0, 0, { share: 1, fpsDivisor: 1 }];
  for (let atMs = 0; atMs < 1000 * seconds; atMs += 100) {
    const [made, room] = [FULL_KBPS * reduction.share * 12.5, linkKbps(atMs / 1000) * 12.5];
    const inFlight = Math.min(backlog + made, room) * roundTripMs / 100;
    [bytes, backlog] = [bytes + made, Math.max(0, backlog + made - room)];
    const tcp = { acknowledgedBytes: bytes - backlog, leastRoundTripMs: roundTripMs };
    const socket = { queuedBytes: backlog + inFlight, tcp };
    const verdict = meter.judge({ atMs, bytes, packets: bytes / 1400, waitingMs: 0, socket, droppedPackets: 0 });
    reduction = adaptation.step(atMs, [{ ...verdict, fullKbps: FULL_KBPS }]);
    course.push({ atS: atMs / 1000, delayMs: 100 * backlog / room, ...reduction });
  }
  return (fromS, toS = seconds) => course.filter(({ atS }) => atS >= fromS && atS < toS);
}

Deno.test("a link that falls to a quarter is fresh within 5 s, stays so and well used, and is full within 30 s", () => {
  const during = simulate(130, (atS) => atS < 10 || atS >= 100 ? 4000 : 1000);
  assert.deepEqual(during(15).filter(({ delayMs }) => delayMs >= 500), []);
  const meanKbps = FULL_KBPS * during(20, 100).reduce((sum, { share }) => sum + share, 0) / 800;
  assert.ok(meanKbps > 800 && meanKbps < 1000, `${meanKbps}`);
  assert.equal(during(129)[0].share, 1);
  assert.ok(during(0).every(({ fpsDivisor }) => fpsDivisor === 1));
});

Deno.test("the frame rate falls only on a link that is far too slow, and comes back", () => {
  const during = simulate(120, (atS) => atS < 5 || atS >= 60 ? 4000 : 350);
  assert.ok(during(30, 60).every(({ fpsDivisor }) => fpsDivisor === 2));
  assert.deepEqual([during(119)[0].share, during(119)[0].fpsDivisor], [1, 1]);
});

Deno.test("a long round trip is no congestion", () => {
  assert.ok(simulate(20, () => 4000, 600)(0).every(({ share }) => share === 1));
});

Deno.test("a receiver that has stalled lets the others have their bitrate back", () => {
  assert.equal(simulate(10, (atS) => atS < 5 ? 4000 : 0)(8)[0].share, 1);
});

Deno.test("a keep-alive that is answered late is congestion, and one that is lost or has far to go is not", () => {
  const congestions = (leastRoundTripMs, ...echoesMs) => {
    const meter = new LinkMeter();
    return Array.from({ length: 70 }, (_, tick) => {
      const atMs = 100 * tick;
      const control = { leastRoundTripMs, sinceAcknowledgedMs: atMs - (echoesMs.findLast((ms) => ms <= atMs) ?? 0) };
      return meter.judge({ atMs, bytes: 250 * atMs, packets: tick, waitingMs: 0, droppedPackets: 0, control });
    }).flatMap(({ congestion }) => congestion ? [[Math.round(congestion.kbps), Math.round(congestion.delayMs)]] : []);
  };
  assert.deepEqual(congestions(10, 1030, 2440, 3800, 5110), [[600, 400], [1700, 300]]);
  assert.deepEqual(congestions(10, 1030, 3090, 3400, 4430), []);
  assert.deepEqual(congestions(400, 1430, 2860, 4290), []);
});

Deno.test("a report is found behind other packets and blocks, and any bytes are safe to read", () => {
  const block = (ssrc, rest) => `${ssrc}${rest}${"00".repeat(12)}`;
  const packet = Buffer.from(
    "81ca00010000000182c9000d00000001" + block("00000007", "0000000900000009") + block("0000002a", "40ffffff00020003"),
    "hex",
  );
  assert.deepEqual(readReception(packet, 42), { highestSequence: 3, lostPackets: -1 });
  assert.equal(readReception(packet, 43), undefined);
  check(fc.property(fc.nat(packet.length), fc.uint8Array(), (length, rest) => {
    const reception = readReception(Buffer.concat([packet.subarray(0, length), rest]), 42);
    assert.ok(!reception || length + rest.length >= packet.length - 24);
  }));
});
