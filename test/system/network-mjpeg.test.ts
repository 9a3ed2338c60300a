// MJPEG cameras on HTTP, which frame their pictures in every way.
import assert from "node:assert/strict";
import { createServer } from "node:net";
import { clip, decode, everyFrame, ffmpegPlays, forEachCamera, FPS } from "../support/clip.ts";
import { digestGuard } from "../support/digest.ts";
import { assertNear } from "../support/media.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const footage = await clip("mjpeg");
const TYPE = "Content-Type: image/jpeg\r\n";
const MULTIPART = "Content-Type: multipart/x-mixed-replace;boundary=";
const headers = (jpeg, extra = 0) => `${TYPE}Content-Length: ${jpeg.length + extra}\r\n\r\n`;
const usual = (jpeg) => `--next\r\n${headers(jpeg)}${jpeg}\r\n`;
const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;

/** `head` follows the status line, and `part` frames one picture. ffmpeg 5.1 plays all but those that `beatsFfmpeg`. */
const CAMERAS = {
  "boundary-after": { part: (jpeg) => `${headers(jpeg)}${jpeg}\r\n--next\r\n`, beatsFfmpeg: true },
  "dashes-declared": { head: `${MULTIPART}--next\r\n\r\n` },
  "dashes-missing": { part: (jpeg) => usual(jpeg).slice(2), beatsFfmpeg: true },
  "other-boundary": { head: `${MULTIPART}"other one"\r\n\r\n` },
  "boundary-twice": { part: (jpeg) => `--next\r\n${usual(jpeg)}`, beatsFfmpeg: true },
  "no-length": { part: (jpeg) => `--next\r\n${TYPE}\r\n${jpeg}\r\n` },
  "length-short": { part: (jpeg) => `--next\r\n${headers(jpeg, -40)}${jpeg}\r\n`, beatsFfmpeg: true },
  "length-long": { part: (jpeg) => `--next\r\n${headers(jpeg, 2)}${jpeg}\r\n` },
  "line-feeds": {
    head: `${MULTIPART}next\n\n`,
    part: (jpeg) => `--next\n${headers(jpeg).replaceAll("\r", "")}${jpeg}\n`,
  },
  "no-type": { part: (jpeg) => usual(jpeg).replace(TYPE, ""), beatsFfmpeg: true },
  "odd-type": { part: (jpeg) => usual(jpeg).replace("image/jpeg", "image/jpg"), beatsFfmpeg: true },
  "text-between": {
    part: (jpeg) => `--next\r\nContent-Type: text/plain\r\n\r\nalarm=0\r\n${usual(jpeg)}`,
    beatsFfmpeg: true,
  },
  "padded": { part: (jpeg) => usual(jpeg + "\0".repeat(99)) },
  "bare": { head: "Content-Type: video/x-motion-jpeg\r\n\r\n", part: (jpeg) => jpeg },
  "chunked": {
    head: `Transfer-Encoding: chunked\r\n${MULTIPART}next\r\n\r\n`,
    part: (jpeg) => usual(jpeg).match(/[^]{1,1000}/g).map(chunk).join(""),
  },
  "thumbnail": { part: (jpeg) => usual(withComment(jpeg, footage.frames[0].toString("latin1"))) },
  "no-end-marker": { part: (jpeg) => usual(jpeg.slice(0, -2)) },
  "redirect": { isMoved: true },
  "md5": { guard: digestGuard({ qop: true }) },
  "sha-256": { guard: digestGuard({ offers: ["SHA-256"], qop: true }), isMoved: true, beatsFfmpeg: true },
};

function withComment(jpeg: string, comment: string) {
  const length = comment.length + 2;
  return `\xff\xd8\xff\xfe${String.fromCharCode(length >> 8, length & 255)}${comment}${jpeg.slice(2)}`;
}

async function mjpegCamera(
  { head = `${MULTIPART}next\r\n\r\n`, part = usual, isMoved = false, guard = undefined, frames = Infinity },
) {
  const links = new Set();
  const server = createServer({ noDelay: true }, (link) => {
    links.add(link);
    link.on("error", () => {}).on("close", () => links.delete(link)).once("data", (request) => {
      const path = `${request}`.split(" ")[1];
      if (isMoved && path !== "/there") return link.end("HTTP/1.1 302 Found\r\nLocation: /there\r\n\r\n");
      const challenges = guard?.("GET", path, /^Authorization: (.*)/im.exec(`${request}`)?.[1]);
      if (challenges) return link.end(`HTTP/1.1 401 No\r\n${challenges.join("\r\n")}\r\nConnection: close\r\n\r\n`);
      link.write(`HTTP/1.1 200 OK\r\n${head}`, "latin1");
      const send = (frame) =>
        link.write(part(footage.frames[frame % footage.frames.length].toString("latin1"), frame), "latin1");
      link.on("close", everyFrame((frame) => frame < frames ? send(frame) : link.end()));
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://${guard ? "admin:se%2Fcret@" : ""}127.0.0.1:${server.address().port}/video`,
    async [Symbol.asyncDispose]() {
      await Promise.all([...links].map((link) => new Promise((resolve) => link.once("close", resolve).destroy())));
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

Deno.test("an MJPEG camera plays however it frames its pictures, each at its time of arrival", async () => {
  const faulty = {
    cut: { part: (jpeg, frame) => `--next\r\n${headers(jpeg)}${jpeg.slice(0, { 3: 2000, 12: 100 }[frame % 20])}\r\n` },
    page: { head: "Content-Type: text/html\r\n\r\n", part: () => "<p>Sign in</p>", frames: 1 },
    snapshot: { head: `${headers(footage.frames[0])}`, part: (jpeg) => jpeg },
  };
  await using owned = new AsyncDisposableStack();
  const urls = {};
  for (const [id, camera] of Object.entries({ ...CAMERAS, ...faulty })) {
    urls[id] = owned.use(await mjpegCamera(camera)).url;
  }
  const ids = Object.keys(CAMERAS);
  await forEachCamera(ids.filter((id) => !CAMERAS[id].beatsFfmpeg), async (id) => {
    assert.ok(await ffmpegPlays(urls[id], footage), "ffmpeg does not play it");
  });
  await using server = await TestServer.start(
    Object.keys(urls).map((id) => `[cameras.${id}]\nsource = "${urls[id]}"\nstream.codec = "mjpeg"`).join("\n"),
  );
  await forEachCamera(["cut", ...ids], async (id) => {
    const input = [
      "-rtsp_transport",
      "tcp",
      "-analyzeduration",
      "1",
      "-fpsprobesize",
      "0",
      "-i",
      await server.ready(id),
    ];
    const seen = new Set();
    // On a busy machine the camera itself sends in bursts, and a viewer then skips to the newest picture.
    await until("every picture, and a steady run", async () => {
      const { checksums, times } = await decode([...input, "-frames:v", "21"]);
      for (const checksum of checksums) seen.add(footage.checksums.indexOf(checksum));
      const lost = [...footage.checksums.keys()].filter((index) => !seen.has(index));
      assert.deepEqual([lost, seen.has(-1)], [id === "cut" ? [3, 12] : [], false]);
      const gaps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
      assertNear(gaps[gaps.length >> 1], 1 / FPS, 0.03);
      return true;
    }, 60_000);
    assert.equal((await server.get(`/cameras/${id}`)).restarts, 0);
  }, ids.length + 1);
  await server.reaches("page", "error", /but not with an MJPEG stream/);
  await server.reaches("snapshot", "error", /answers with one picture/);
  assert.doesNotMatch(server.log, /cret/);
});
