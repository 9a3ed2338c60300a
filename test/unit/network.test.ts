// The parsers of the network plugin.
import assert from "node:assert/strict";
import fc from "fast-check";
import { bytesOf, formatHead, MAX_HEAD_BYTES, parseHead, textOf } from "../../plugins/network/head.ts";
import { Login, parseChallenges } from "../../plugins/network/login.ts";
import { Dechunker } from "../../plugins/network/mjpeg/chunks.ts";
import { PictureSplitter } from "../../plugins/network/mjpeg/pictures.ts";
import { parseRtp, recognise, rtpCaps } from "../../plugins/network/rtp.ts";
import { ReplyFinder } from "../../plugins/network/rtsp/keep-alive.ts";
import { firstItem, packetsIn } from "../../plugins/network/rtsp/messages.ts";
import { parseSdp, videoTrack } from "../../plugins/network/rtsp/sdp.ts";
import { parseTransport } from "../../plugins/network/rtsp/transport.ts";
import { awkwardText, check } from "../support/property.ts";

const join = (parts) => Uint8Array.from(parts.flatMap((part) => [...part]));
const sizes = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
const latin1 = awkwardText.map((text) => textOf(new TextEncoder().encode(text)));

/** Cuts bytes into pieces of those sizes, over and over. */
function cut(bytes: Uint8Array, sizes: number[]) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + sizes[pieces.length % sizes.length]));
  }
  return pieces;
}

Deno.test("a digest is that of the examples in RFC 7616", async () => {
  const responses = {
    "MD5": "8ca523f5e9506fed4657c9700eebdbec",
    "SHA-256": "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1",
  };
  for (const [algorithm, response] of Object.entries(responses)) {
    const login = new Login(new URL("http://Mufasa:Circle of Life@camera.invalid/"));
    const challenge = `Basic realm="a", Digest realm="http-auth@example.org", qop="auth, auth-int", ` +
      `algorithm=${algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"`;
    assert.ok(await login.answer([challenge], 1));
    const signature = login.sign("GET", "/dir/index.html", "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ");
    assert.ok(signature.includes(`response="${response}"`), signature);
    assert.ok(!await login.answer([challenge], 2), "a refused digest does not lead to Basic");
  }
});

Deno.test("any name, password and realm stay text in a request", () =>
  check(fc.asyncProperty(awkwardText, awkwardText, latin1, async (user, password, realm) => {
    const url = new URL(`rtsp://u${encodeURIComponent(user)}:${encodeURIComponent(password)}@camera.invalid/`);
    const [basic, digest] = [new Login(url), new Login(url)];
    await basic.answer(["Basic"], 1);
    assert.equal(Buffer.from(basic.sign("PLAY", "*").slice(6), "base64").toString(), `u${user}:${password}`);
    await digest.answer([`Digest realm="${realm.replace(/["\\]/g, "\\$&")}", nonce=1`], 1);
    const signature = digest.sign("PLAY", "*");
    assert.equal(parseChallenges([signature])[0].parameters.get("realm"), realm);
    const request = formatHead(`PLAY ${realm} RTSP/1.0`, { Authorization: signature });
    const { headers, length } = parseHead(request);
    assert.deepEqual([[...headers.keys()], length], [["authorization"], request.length]);
  })));

Deno.test("a head without end is refused", () => {
  assert.equal(parseHead(new Uint8Array(MAX_HEAD_BYTES - 1)), undefined);
  assert.throws(() => parseHead(new Uint8Array(MAX_HEAD_BYTES)), /longer than 16384 bytes/);
});

const packet = fc.uint8Array({ maxLength: 400 }).map((bytes) => Uint8Array.of(0x80, ...bytes));
const framed = (bytes) => [36, 2, bytes.length >> 8, bytes.length & 255, ...bytes];
const REPLY = "RTSP/1.0 200 OK\r\nSession: a$b\r\nContent-Length: 5\r\n\r\n$\x02\0\x01\x80";

Deno.test("the packets on an RTSP connection are found among replies and rubbish", () => {
  const between = fc.constantFrom("", REPLY, "OPTIONS * RTSP/1.0\n\n", "\r\n", "\0".repeat(3000));
  return check(
    fc.property(fc.array(fc.tuple(between, packet)), (pairs) => {
      const bytes = join(pairs.flatMap(([text, packet]) => [bytesOf(text), framed(packet)]));
      assert.deepEqual(packetsIn(bytes, 2), pairs.map(([, packet]) => packet));
    }),
    100,
  );
});

Deno.test("any bytes are an item within their length, or not yet one", () =>
  check(fc.property(fc.uint8Array({ maxLength: 3000, size: "max" }), (bytes) => {
    const length = firstItem(bytes)?.length;
    assert.ok(length === undefined ? true : length > 0 && length <= bytes.length);
    const rtp = parseRtp(Uint8Array.of(0x80 | (bytes[0] ?? 0) & 0x3f, ...bytes));
    assert.ok(!rtp || (rtp.payload.length > 0 && rtp.payloadType < 128));
  })));

Deno.test("a reply is found amid video, however the bytes are cut", () =>
  check(fc.property(packet, packet, sizes, (before, after, sizes) => {
    const finder = new ReplyFinder();
    const pieces = cut(join([before, bytesOf("RTRTSP/1.0 401 No\r\nA: b\r\n\r\n"), after]), sizes);
    assert.equal(pieces.values().map((piece) => finder.push(piece)).find(Boolean).status, 401);
  })));

Deno.test("no unit of H.264 is taken for H.265, nor the reverse", () => {
  const judge = (...payload) => recognise({ payloadType: 96, payload: Uint8Array.from(payload) });
  for (const type of [1, 5, 6, 7, 8, 9, 12, 24, 28]) {
    for (const priority of [0, 32, 64, 96]) assert.notEqual(judge(priority | type, 1), "H265");
  }
  for (const type of [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 17, 18, 19, 20, 21, 32, 33, 34, 35, 38, 39, 40, 48, 49]) {
    assert.notEqual(judge(type << 1, 1), "H264");
  }
});

Deno.test("whatever a session description holds, its video's caps have only plain values", () =>
  check(fc.property(awkwardText, awkwardText, awkwardText, (noise, name, sets) => {
    const sdp = `s=${noise}\nm=video 0 RTP/AVP 96\na=rtpmap:96 H${name}/90000\na=fmtp:96 sprop-sps=${sets};${noise}=1`;
    const [format] = videoTrack(parseSdp(sdp)).formats;
    assert.equal(format.payloadType, 96);
    assert.match(rtpCaps(format), /^[\w/,=-]+\(string\)[\w.-]+(,sprop-sps=\(string\)"[\w+/=,-]+")?$/);
  })));

Deno.test("a transport's fields may come in any order, and among any others", () => {
  const fields = fc.shuffledSubarray(["unicast", "ssrc=0A", "Server_Port=6970-6971", "client_port=2-3"], {
    minLength: 4,
  });
  return check(fc.property(fields, awkwardText, (fields, noise) => {
    const { transport, serverPorts } = parseTransport(["RTP/AVP", ...fields, `x${noise}`].join(";"));
    assert.deepEqual([transport, serverPorts], ["udp", [6970, 6971]]);
  }));
});

Deno.test("a chunked body gives its content however the bytes are cut, and rubbish is refused", async () => {
  await check(fc.property(fc.array(packet), sizes, (chunks, sizes) => {
    const body = chunks.flatMap((chunk) => [bytesOf(`${chunk.length.toString(16)};a=b\r\n`), chunk, [13, 10]]);
    const dechunker = new Dechunker();
    const pieces = cut(join([...body, bytesOf("0\r\n\r\n")]), sizes).flatMap((piece) => dechunker.push(piece));
    assert.deepEqual([join(pieces), dechunker.isDone], [join(chunks), true]);
  }));
  assert.throws(() => new Dechunker().push(bytesOf("--boundary\r\n")), /garbled/);
});

const segment = (marker, body) => [0xff, marker, (body.length + 2) >> 8, (body.length + 2) & 255, ...body];
/** The markers of a JPEG, around any scan. */
const jpegOf = (width, scan, more = []) =>
  join([
    [0xff, 0xd8],
    more,
    segment(0xc0, [8, 0, 16, 0, width, 1, 1, 0x11, 0]),
    segment(0xda, [1, 1, 0, 0, 63, 0]),
    [...scan].flatMap((byte) => byte === 0xff ? [0xff, 0] : byte),
    [0xff, 0xd9],
  ]);
const scan = fc.uint8Array({ minLength: 200, maxLength: 400 });
const jpeg = fc.tuple(scan, fc.boolean())
  .map(([scan, hasThumbnail]) => jpegOf(64, scan, hasThumbnail ? segment(0xe1, jpegOf(8, [1, 2, 3])) : []));

function split(parts: Uint8Array[], sizes: number[]) {
  const splitter = new PictureSplitter();
  const bytes = join(parts.flatMap((part) => [bytesOf("\r\n--next\r\n\r\n"), part]));
  return cut(bytes, sizes).flatMap((piece, index) => splitter.push(piece, BigInt(index)));
}

Deno.test("each picture is found with the time of its first bytes, however the bytes are cut", () =>
  check(fc.property(fc.array(jpeg, { maxLength: 5 }), fc.integer({ min: 1, max: 500 }), (jpegs, size) => {
    const pictures = split(jpegs, [size]);
    assert.deepEqual(pictures.map(({ bytes }) => bytes), jpegs);
    // The first picture begins 12 bytes in, and is known by its third byte.
    if (jpegs.length > 0) assert.equal(pictures[0].timeNs, BigInt(Math.floor(14 / size)));
  })));

Deno.test("a picture that is cut short anywhere costs only itself", () =>
  check(fc.property(fc.array(jpeg, { minLength: 3, maxLength: 3 }), fc.nat(100), sizes, (jpegs, length, sizes) => {
    const [first, ...rest] = jpegs;
    const damaged = jpegOf(64, new Uint8Array(200));
    // A length that is made of the boundary's letters is waited for, so more must follow.
    const filler = new Uint8Array(66_000);
    const pictures = split([first, damaged.subarray(0, length), ...rest, filler], [...sizes, 9000]);
    assert.deepEqual(pictures.map(({ bytes }) => bytes), [first, ...rest]);
  })));

Deno.test("the thumbnail of a picture that is cut short is not taken for a picture", () => {
  const whole = jpegOf(64, new Uint8Array(200));
  const damaged = jpegOf(64, [], segment(0xe1, [...jpegOf(8, [1, 2, 3]), ...new Uint8Array(99)])).subarray(0, 60);
  assert.deepEqual(split([whole, damaged, whole], [50]).map(({ bytes }) => bytes), [whole, whole]);
});
