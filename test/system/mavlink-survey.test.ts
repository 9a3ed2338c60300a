// Surveys as the autopilots fly them, with two cameras.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { photosOf, serveTiny, TINY } from "../support/mavlink-autopilot.ts";
import { eventually } from "../support/mavlink-station.ts";
import { AUTOPILOT } from "../support/mavlink-tap.ts";

const RETRY_MS = 500;
const CAMERAS = { front: 100, rear: 101 };

function randomFrom(seed) {
  return () => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

async function takeOff() {
  const source = `${TINY.replace("30/1", "100/1")} ! jpegenc`;
  const cameras = Object.entries(CAMERAS).map(([id, component_id]) => [id, { source, mavlink: { component_id } }]);
  const app = await serveTiny({}, { cameras: Object.fromEntries(cameras) });
  const autopilot = await app.station(AUTOPILOT);
  const saved = () =>
    eventually("photos to be saved", async () => {
      await autopilot.settle();
      return app.server.cameras.list().every(({ photos }) => !photos.busy);
    });
  return {
    ...app,
    autopilot,
    /** It is flown as fast as photos are saved, well within the limit of those that may wait. */
    pace: (count) => count % 10 === 0 && saved(),
    async counts() {
      await saved();
      const photos = await photosOf(app);
      return Object.keys(CAMERAS).map((id) => photos.filter(({ camera }) => camera === id).length);
    },
  };
}

for (const loss of [0, 0.2]) {
  const TRIGGERS = 500;
  Deno.test(`PX4's survey of ${TRIGGERS} triggers gives as many photos with ${100 * loss}% of packets lost`, async () => {
    await using app = await takeOff();
    const px4 = app.autopilot;
    const random = randomFrom(1);
    const send = (name, fields) => random() >= loss && px4.send(name, fields);
    let retries = 0;

    // An acknowledgement does not name its trigger, so its loss is drawn here. PX4 gives up after four tries, of which
    // all are lost for one trigger in 600; that is the link's fault, so here the last one arrives.
    async function retransmit(fields) {
      for (let confirmation = 0; confirmation < 4; confirmation++, retries++) {
        const arrives = confirmation === 3 || random() >= loss;
        if (arrives) px4.send("COMMAND_LONG", { ...fields, confirmation });
        if (arrives && random() >= loss) return;
        if (confirmation < 3) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    const commands = [];
    let sequence = 1;
    for (let count = 1; count <= TRIGGERS; count++) {
      await app.pace(count);
      // A mission's single-photo item begins with a command of its own.
      if (!loss && count % 7 === 0) px4.send("COMMAND_LONG", px4.commandFields(203, [0, 0, 0, 0, 1]));
      send("CAMERA_TRIGGER", { seq: count });
      // Since 1.15 it addresses each of the six cameras, with the next number. Only the first gets retries.
      for (let target_component = 100; target_component <= 105; target_component++) {
        const how = { unused: NaN, target_component };
        const capture = px4.commandFields(2000, [0, 0, 1, sequence++], how);
        if (target_component === 100) commands.push(retransmit(capture));
        else send("COMMAND_LONG", capture);
        await send("COMMAND_LONG", px4.commandFields(203, [NaN, NaN, NaN, NaN, 1], how));
      }
    }
    await Promise.all(commands);

    const [front, rear] = await app.counts();
    assert.equal(front, TRIGGERS);
    // Without retries it has at least the triggers whose IMAGE_START_CAPTURE arrived, and never more than there were.
    assert.ok(loss ? rear > 0.75 * TRIGGERS && rear <= TRIGGERS : rear === TRIGGERS, `${rear} photos`);
    const isImage = ({ kind, component }) => kind === "CAMERA_IMAGE_CAPTURED" && component === 100;
    await px4.next("CAMERA_IMAGE_CAPTURED", (got) => isImage(got) && got.image_index === TRIGGERS - 1);
    assert.deepEqual(
      px4.log.filter(isImage).map(({ image_index, capture_result }) => [image_index, capture_result]),
      Array.from({ length: TRIGGERS }, (_, index) => [index, 1]),
    );
    assert.ok(loss ? retries > 150 : retries === 0);
  });
}

for (const version of ["4.6", "4.7"]) {
  Deno.test(`ArduPilot ${version}'s survey gives each of two cameras one photo for each trigger`, async () => {
    await using app = await takeOff();
    const { autopilot } = app;
    for (let count = 1; count <= 100; count++) {
      await app.pace(count);
      // Each camera has a driver with a counter of its own. In 4.6 both broadcast.
      const commands = [[100, 1000], [101, 0]].map(([component, earlier]) => {
        const target = version === "4.6" ? { target_system: 0, target_component: 0 } : { target_component: component };
        return autopilot.frame("COMMAND_LONG", autopilot.commandFields(2000, [0, 0, 1, earlier + count], target));
      });
      autopilot.write(Buffer.concat(commands));
    }
    assert.deepEqual(await app.counts(), [100, 100]);
  });
}
