import assert from "node:assert/strict";
import { flightsOf, rangeOf } from "../../src/console/state/flights.ts";

/** Takes the minute of each item in the order of capture, with any further fields. */
const flights = (...items) =>
  flightsOf(
    items.map((item, id) => {
      const [minute, fields] = [item].flat();
      return { id, taken_at: new Date(minute * 60_000).toISOString(), complete: true, duration_s: null, ...fields };
    }).reverse(),
  );
const ids = (...items) => flights(...items).map(({ items }) => items.map(({ id }) => id));

Deno.test("a pause of over five minutes ends a flight, and so does a clock that jumps back", () => {
  assert.deepEqual(ids(100, 105, 110.1, 111, 0), [[4], [3, 2], [1, 0]]);
});

Deno.test("there is no pause while a video runs", () => {
  assert.deepEqual(ids([0, { duration_s: 1200 }], 1, 24, 30), [[3], [2, 1, 0]]);
  assert.deepEqual(ids([0, { complete: false }], 30), [[1, 0]]);
});

Deno.test("a flight's range takes in its first and last items, in whatever order they were saved", () => {
  assert.deepEqual(rangeOf(flights(2, 3, 1)[0]), {
    since: "1970-01-01T00:01:00.000Z",
    until: "1970-01-01T00:03:00.001Z",
  });
});
