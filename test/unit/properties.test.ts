// Seeded property tests of the parsers and writers that need no server.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { parse, stringify } from "smol-toml";
import { StartError } from "../../src/base/errors.ts";
import { hideSecrets, hideSecretsInLog } from "../../src/base/secrets.ts";
import { examineImage } from "../../src/capture/photo/image-file.ts";
import { parseConfig } from "../../src/config/config.ts";
import { parseIni } from "../../src/config/dcm/ini.ts";
import { DcmSettings } from "../../src/config/dcm/settings.ts";
import { translate } from "../../src/config/dcm/translate.ts";
import { parseEndpoint } from "../../src/config/mavlink.ts";
import { parseOutputUrl } from "../../src/config/output-url.ts";
import { decodeText } from "../../src/config/text.ts";
import { makeFrame } from "../../src/mavlink/wire/frame.ts";
import { Splitter } from "../../src/mavlink/wire/splitter.ts";
import { pack, unpack } from "../support/mavlink-codec.ts";
import { awkwardText, check } from "../support/property.ts";

const byte = fc.nat(255);
const ftpPayload = fc.uint8Array({ maxLength: 251, size: "max" });

// A longer search may fail by chance: one false start in 65,536 has the right checksum.
Deno.test("no noise, cut frame or cut between reads costs a whole MAVLink frame", () => {
  const noise = fc.array(fc.oneof(byte, fc.constantFrom(0xfd, 0xfe, 0, 110)), { maxLength: 30 });
  const kind = fc.constantFrom({ version: 1 }, { version: 2 }, { sign: { key: Buffer.alloc(32), time: 7 } });
  const piece = fc.record({ payload: ftpPayload, kind, noise, cut: fc.nat(11) });
  check(fc.property(fc.array(piece, { maxLength: 8 }), fc.integer({ min: 1, max: 400 }), (pieces, readSize) => {
    const stream = Buffer.concat(pieces.flatMap(({ payload, kind, noise, cut }, system) => {
      const frame = pack("FILE_TRANSFER_PROTOCOL", { payload }, { ...kind, system });
      return [Buffer.from(noise), frame.subarray(0, cut), frame];
    }));
    const splitter = new Splitter(() => {});
    const frames = [];
    for (let at = 0; at < stream.length; at += readSize) {
      frames.push(...splitter.push(stream.subarray(at, at + readSize)));
      assert.ok(splitter.waitingBytes < 280);
    }
    frames.push(...splitter.flush());
    const trimmed = (bytes) => Buffer.from(bytes).toString("hex").replace(/(00)*$/, "");
    assert.deepEqual(
      frames.map(({ sender, payload }) => [sender.system, trimmed(payload.subarray(3))]),
      pieces.map(({ payload }, system) => [system, trimmed(payload)]),
    );
  }));
});

Deno.test("while unknown messages are taken, they pass whole and noise still costs no known frame", () => {
  const noise = fc.array(fc.oneof(byte, fc.constantFrom(0xfd, 0xfe, 0, 110)), { maxLength: 30 });
  const kind = fc.constantFrom({}, { sign: { key: Buffer.alloc(32), time: 7 } });
  const piece = fc.record({ payload: ftpPayload, kind, noise, id: fc.integer({ min: 70_000, max: 2 ** 24 - 1 }) });
  check(fc.property(fc.array(piece, { maxLength: 8 }), fc.integer({ min: 1, max: 400 }), (pieces, readSize) => {
    const wanted = pieces.map(({ payload, kind, id }, system) => [
      pack("HEARTBEAT", { type: 1 }, { system }),
      pack("FILE_TRANSFER_PROTOCOL", { payload }, { ...kind, id, system }),
    ]);
    // A byte that begins no frame comes first, as a start byte in step is believed one time in 256.
    const stream = Buffer.concat(pieces.flatMap(({ noise }, index) => [Buffer.of(0, ...noise), ...wanted[index]]));
    const splitter = new Splitter(() => {}, true);
    const frames = [];
    for (let at = 0; at < stream.length; at += readSize) {
      frames.push(...splitter.push(stream.subarray(at, at + readSize)));
      assert.ok(splitter.waitingBytes < 280);
    }
    frames.push(...splitter.flush());
    const isWanted = (bytes) => wanted.flat().some((frame) => frame.equals(bytes));
    assert.deepEqual(frames.map(({ bytes }) => Buffer.from(bytes)).filter(isWanted), wanted.flat());
  }));
});

Deno.test("another codec reads every frame that is made", () => {
  check(fc.property(ftpPayload, byte, byte, byte, (data, system, component, sequence) => {
    const payload = Buffer.alloc(254);
    payload.set(data, 3);
    const { messages: [read], rest } = unpack(makeFrame({ id: 110, payload }, { system, component }, sequence, false));
    assert.deepEqual([read.system, read.component, read.sequence, rest.length], [system, component, sequence, 0]);
    assert.deepEqual(read.payload, payload.subarray(3));
  }));
});

const DCM_KEYS = {
  mavlink: ["port", "broadcast_addr", "rtsp_server_addr", "system_id"],
  v4l2: ["blacklist"],
  uri: ["video0", "gazebo", "a b", "constructor", "__proto__"],
  imgcap: ["width", "height", "format", "location"],
  vidcap: ["width", "height", "bitrate", "framerate", "encoder", "format", "location"],
  rtsp: ["pipeline"],
  gstreamer: ["encoder"],
};
const dcmLine = fc.constantFrom(...Object.entries(DCM_KEYS)).chain(([section, keys]) =>
  fc.tuple(
    fc.constantFrom(...keys),
    fc.oneof(
      awkwardText,
      fc.oneof(fc.integer({ min: -2, max: 9 }), fc.nat(20_000), fc.integer(), fc.bigInt()).map(String),
      awkwardText.map((text) =>
        `v4l2src device=/dev/${text} ! video/x-raw,width=${text} ! x264enc ! rtph264pay name=pay0`
      ),
      awkwardText.map((text) => `http://${text}`),
    ),
  ).map(([key, value]) => `[${section}]\n${key}=${value.replace(/[\r\n\0]/g, "")}`)
);

Deno.test("whatever values a DCM file has, it becomes a configuration that loads, also by way of TOML", async () => {
  await check(fc.asyncProperty(fc.array(dcmLine, { maxLength: 12 }), async (lines) => {
    const settings = new DcmSettings(parseIni(lines.join("\n"), "main.conf"));
    const keys = await translate(settings, () => Promise.resolve(undefined));
    assert.deepEqual(parseConfig(parse(stringify(keys))), parseConfig(keys));
  }));
});

Deno.test("a file reads the same in every encoding and with every line end, or is refused by its line", () => {
  const outcome = (bytes) => {
    try {
      return parseIni(decodeText(bytes), "main.conf");
    } catch (error) {
      assert.ok(error instanceof StartError && /^main.conf:\d+: /.test(error.message), error);
      return error.message;
    }
  };
  const encodings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(text, "utf16le"),
    (text) => Buffer.from(text, "utf16le").swap16(),
  ];
  const lines = fc.array(fc.oneof({ arbitrary: dcmLine, weight: 9 }, awkwardText.filter((text) => !/\r/.test(text))));
  const saving = [fc.constantFrom(...encodings), fc.constantFrom("\n", "\r\n", "\r"), fc.constantFrom("", "\uFEFF")];
  check(fc.property(lines, ...saving, (lines, encode, end, mark) => {
    const text = ["# DCM", ...lines].join("\n");
    assert.deepEqual(outcome(encode(mark + text.replaceAll("\n", end))), outcome(Buffer.from(text)));
  }));
});

const host = fc.oneof(fc.ipV4(), fc.ipV6().map((address) => `[${address}]`), fc.domain(), awkwardText);
const port = fc.oneof(fc.nat(70_000), awkwardText);

Deno.test("an output's URL is refused, or has one form that stays as it is", () => {
  const scheme = fc.constantFrom("udp", "UDP", "srt", "rtmp", "rtsp", "hls");
  check(fc.property(scheme, host, port, fc.oneof(fc.constant(""), awkwardText), (scheme, host, port, rest) => {
    const url = parseOutputUrl(`${scheme}://${host}:${port}${rest}`);
    if (!url) return;
    assert.equal(parseOutputUrl(url.href)?.href, url.href);
    if (url.protocol === "udp:") assert.match(url.href, /^udp:\/\/[\w.:[\]-]+:[1-9]\d*$/);
  }));
});

Deno.test("a MAVLink endpoint is refused with a reason, or has a port that exists", () => {
  check(fc.property(fc.constantFrom("udpin", "udpout", "udpbcast", "tcpin", "tcpout"), host, port, (...parts) => {
    const endpoint = parseEndpoint(parts.join(":"));
    if (typeof endpoint === "string") assert.match(endpoint, /HOST:PORT|\w+ \w+/);
    else assert.ok(endpoint.host && Number.isInteger(endpoint.port) && endpoint.port <= 65535);
  }));
});

Deno.test("no password of a URL shows in a message", () => {
  check(fc.property(awkwardText, awkwardText, (username, rest) => {
    const url = Object.assign(new URL("rtsp://192.0.2.1/a"), { username, password: `${rest}topsecret${rest}` });
    assert.doesNotMatch(hideSecrets(`cannot open ${url.href}: refused`), /topsecret/);
  }));
});

Deno.test("no value of a URL's query shows in the log, whatever its name", () => {
  check(fc.property(fc.stringMatching(/^\w+$/), awkwardText, (name, rest) => {
    const value = `${rest}topsecret${rest}`.replace(/[&#]/g, encodeURIComponent);
    const hrefWith = (search) => Object.assign(new URL("srt://192.0.2.1:1"), { search }).href;
    assert.doesNotMatch(hideSecrets(`(${hrefWith(`passphrase=${value}`)})`), /topsecret/);
    assert.doesNotMatch(hideSecretsInLog(`${hrefWith(`user=a&${name}=${value}`)}: refused`), /topsecret/);
  }));
  assert.equal(hideSecretsInLog("(http://a/b?c=d)'e&f=g): why?h=i"), "(http://a/b?c=***&f=***): why?h=i");
});

Deno.test("any bytes that begin as a picture are measured or turned down", () => {
  const segment = fc.tuple(fc.constantFrom(0xc0, 0xc4, 0xda, 0xe1, 0xff, 0xd9), fc.nat(20), fc.uint8Array());
  check(fc.property(fc.array(segment), (segments) => {
    const inside = segments.flatMap(([marker, length, content]) => [0xff, marker, 0, length, ...content]);
    const size = examineImage(Uint8Array.of(0xff, 0xd8, ...inside, 0xff, 0xd9));
    assert.ok(size === undefined || size.width < 65536 && size.height < 65536);
  }));
});
