import assert from "node:assert/strict";
import { serveTiny, settledPhotos, TINY } from "../support/mavlink-autopilot.ts";
import { eventually } from "../support/mavlink-station.ts";

const TRIGGERS = 500;
const RETRY_MS = 500;

function randomFrom(seed) {
  return () => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

for (const loss of [0, 0.2]) {
  Deno.test(`PX4's survey of ${TRIGGERS} triggers gives as many photos with ${100 * loss}% of packets lost`, async () => {
    await using app = await serveTiny({ source: `${TINY.replace("30/1", "100/1")} ! jpegenc` });
    const px4 = await app.station({ system: 1, component: 1 });
    const random = randomFrom(1);
    const send = (name, fields) => random() >= loss && px4.send(name, fields);
    const images = () => px4.log.filter(({ kind }) => kind === "CAMERA_IMAGE_CAPTURED");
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
    for (let sequence = 1; sequence <= TRIGGERS; sequence++) {
      // It is flown as fast as photos are saved, well within the limit of those that may wait.
      if (sequence % 10 === 0) {
        await eventually("photos to be saved", async () => {
          await px4.settle();
          return !app.server.cameras.get("front").photos.busy;
        });
      }
      send("CAMERA_TRIGGER", { seq: sequence });
      commands.push(retransmit(px4.commandFields(2000, [0, 0, 1, sequence])));
      send("COMMAND_LONG", px4.commandFields(203, [NaN, NaN, NaN, NaN, 1], { unused: NaN, target_system: 0 }));
    }
    await Promise.all(commands);

    assert.equal((await settledPhotos(app, px4)).length, TRIGGERS);
    await px4.next("CAMERA_IMAGE_CAPTURED", ({ image_index }) => image_index === TRIGGERS - 1);
    assert.deepEqual(
      images().map(({ image_index, capture_result }) => [image_index, capture_result]),
      Array.from({ length: TRIGGERS }, (_, index) => [index, 1]),
    );
    assert.ok(loss ? retries > 150 : retries === 0);
  });
}
