import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { parse, stringify } from "smol-toml";
import { parseConfig } from "../../src/config/config.ts";
import { isDcmFile } from "../../src/config/dcm/detect.ts";
import { parseIni } from "../../src/config/dcm/ini.ts";
import { filesIn } from "../../src/config/dcm/load.ts";
import { DcmSettings } from "../../src/config/dcm/settings.ts";
import { translate } from "../../src/config/dcm/translate.ts";
import { decodeText } from "../../src/config/text.ts";
import { tempFolder } from "../support/process.ts";

const FULL = `# Caméra
[mavlink]
port=0x38D7
broadcast_addr=127.0.0.255
rtsp_server_addr=192.0.2.1
system_id=010
[v4l2]
blacklist=video1, ,video3,
[uri]
video0=http://192.0.2.1/a.xml?b=c#d
[imgcap]
width=800
height=600
format=6
location=/srv/Photos/
[vidcap]
width=640
height=360
framerate=25
bitrate=900
encoder=3
format=1
location=/srv/flight_
`;

/** Every test thereby also checks that the TOML which would be printed loads the same. */
async function read(content) {
  const settings = new DcmSettings(parseIni(decodeText(Buffer.from(content)), "f.conf"));
  const keys = await translate(settings, (text) => Promise.resolve(/absent/.test(text) ? "no absent" : undefined));
  assert.deepEqual(
    JSON.stringify(parseConfig(parse(stringify(keys))), spread),
    JSON.stringify(parseConfig(keys), spread),
  );
  return { keys, warnings: settings.warnings.join("\n") };
}

const spread = (_, value) => value instanceof Map ? [...value] : value;

Deno.test("every key of DCM's becomes one of the TOML file", async () => {
  assert.deepEqual(await read(FULL), {
    warnings: "",
    keys: {
      mavlink: { endpoints: ["udpbcast:127.0.0.255:14551"], system_id: 8, advertised_host: "192.0.2.1" },
      discovery: { exclude: ["video1", "video3"] },
      camera_defaults: {
        photo: { width: 800, height: 600, format: "png", copy_to: "/srv/Photos/img_{n}" },
        recording: {
          codec: "h264",
          width: 640,
          height: 360,
          fps: 25,
          bitrate_kbps: 900,
          copy_to: "/srv/flight_vid_{n}",
        },
      },
      cameras: { video0: { optional: true, mavlink: { definition_uri: "http://192.0.2.1/a.xml?b=c#d" } } },
    },
  });
  const { mavlink, camera_defaults } = (await read("")).keys;
  assert.deepEqual(mavlink, { endpoints: ["udpbcast:255.255.255.255:14550"] });
  assert.equal(camera_defaults.photo.copy_to, "/tmp/img_{n}");
});

Deno.test("a DCM file reads the same however it was saved", async () => {
  const crlf = FULL.replaceAll("\n", "\r\n");
  const forms = [
    `\uFEFF${FULL}`,
    crlf,
    FULL.trim(),
    FULL.replace(/=(.*)/g, '="$1"'),
    FULL.replace(/^[^=\n]+/gm, (name) => name.toUpperCase()),
    FULL.replace(/^(\w+)=/gm, "\t$1 = ").replace("#", ";"),
    Buffer.from(FULL, "latin1"),
    Buffer.from(`\uFEFF${crlf}`, "utf16le"),
    Buffer.from(crlf, "utf16le").swap16(),
  ];
  for (const form of forms) assert.deepEqual(await read(form), await read(FULL));
  await assert.rejects(read(Buffer.from("[imgcap]\nlocation=/é/", "latin1")), /f\.conf:2: .*save the file as UTF-8/);
});

Deno.test("a value that cannot work is named in a warning, and the rest loads", async () => {
  const cases = {
    "[mavlink]\nport=70000": /f\.conf:2: \[mavlink\] port=70000 is over 65535; port 4464 is used/,
    "[mavlink]\nport=1 # one": /a comment needs a line of its own\); 14550 is used/,
    "[mavlink]\nsystem_id=255": /system_id=255 is not from 1 to 254/,
    "[mavlink]\nbroadcast_addr=ground": /broadcast_addr=ground is not an IPv4 address/,
    "[mavlink]\nrtsp_server_addr=a b": /"a b" is no host name/,
    "[mavlink]\nprot=1": /prot is ignored.*did you mean "port"/,
    "[mavlink]\nport=": /port is empty/,
    "[imgcapp]\nwidth=1": /did you mean "imgcap"/,
    "[imgcap]\nwidth=640": /width=640 counts only with a height/,
    "[imgcap]\nformat=4": /format=4 is TIFF.*JPEG is used/,
    "[imgcap]\nlocation=/srv/a": /named \/srv\/aimg_\{n\}/,
    "[imgcap]\nlocation=~/a/": /is not an absolute path/,
    "[vidcap]\nwidth=641\nheight=480": /width=641 is odd.* 640 is used/,
    "[vidcap]\nencoder=9": /encoder=9 is not from 1 to 5/,
    "[vidcap]\nbitrate=2048000": /bitrate=2048000 is not from/,
    "[v4l2]\nblacklist=video0 video1": /only commas/,
    "[uri]\n/dev/video0=http://a/b": /must be a device id/,
    "[uri]\nconstructor=http://a/b": /must be a device id/,
    "[uri]\nvideo0=ftp://me:secret@a/b": /ftp:\/\/\*\*\*@a\/b" is not an HTTP URL/,
    "[gstreamer]\nencoder=x": /encoder=x is ignored/,
    "[gazebo]\ncamtopic=x": /camtopic=x is ignored/,
    "[rtsp]\npipeline=videotestsrc ! rtpvrawpay": /built-in pipeline: .*pay0/,
    "[rtsp]\npipeline=appsrc ! rtpvrawpay name=pay0": /built-in pipeline: .*mysrc/,
    "[rtsp]\npipeline=absent ! rtpvrawpay name=pay0": /built-in pipeline: no absent/,
    "[rtsp]\npipeline=v4l2src ! m. v4l2src ! compositor name=m ! rtpvrawpay name=pay0": /open already/,
  };
  for (const [text, warning] of Object.entries(cases)) assert.match((await read(text)).warnings, warning);
});

Deno.test("a line that makes no sense is an error with its number", async () => {
  for (const text of ["\nport=1", "[mavlink]\nport", "[mavlink]\n=1", "\n[mavlink", "\n[mavlink] x", "\n[]"]) {
    await assert.rejects(read(text), /f\.conf:2: this is not a valid DCM file: expected/);
  }
});

Deno.test("a pipeline that would open the camera again is rewritten, and any other is kept", async () => {
  const plan = async (text) => (await read(`[rtsp]\npipeline=${text}`)).keys;
  const tail = "x264enc ! rtph264pay name=pay0";
  for (const kept of [`appsrc name=mysrc ! ${tail}`, `videotestsrc ! textoverlay text="v4l2src !" ! ${tail}`]) {
    assert.equal((await plan(`( ${kept} )`)).camera_defaults.rtsp_pipeline, kept);
  }
  const { video2 } =
    (await plan(`v4l2src device=/dev/video2 ! image/jpeg,width=640,framerate=15/1 ! jpegdec ! ${tail}`))
      .cameras;
  assert.deepEqual(video2.format, { encoding: "jpeg", width: 640, fps: 15 });
  assert.match(video2.rtsp_pipeline, /^appsrc name=mysrc ! .*videorate[^!]*! x264enc/);
  assert.deepEqual((await plan("v4l2src ! video/x-h264,height=720 ! h264parse ! rtph264pay name=pay0")).cameras, {
    video0: { optional: true, format: { encoding: "h264", height: 720 }, stream: { codec: "h264" } },
  });
  const pi = await plan("rpicamsrc rotation=180 ! h264parse ! rtph264pay name=pay0");
  assert.equal(pi.cameras.video0.source, "gst:rpicamsrc rotation=180 ! h264parse");
  assert.deepEqual(pi.discovery.exclude, ["video0"]);
});

Deno.test("a file's names tell its format, so TOML with a mistake stays TOML", () => {
  const dcm = ["[mavlink]\nport=14550", "[Mavlink]\nSystem_ID=1", '[uri]\na="b"', "; none", "[v4l2]\nblacklist"];
  for (const text of dcm) assert.ok(isDcmFile(text, "settings", false), text);
  const toml = [
    "data_dir = data",
    "[mavlink]\nendpoints = udpin:0.0.0.0:1",
    '[mavlink]\nendpoints = ["x"]\nport = 1',
    "[cameras.a\nsource = test:",
    '[htpp]\nlisten = "x"',
  ];
  for (const text of toml) assert.ok(!isDcmFile(text, "main.conf", true), text);
  for (const either of ["", "[mavlink]\nsystem_id = 1"]) {
    const verdicts = [["a.conf", false], ["a", true], ["a", false], ["a.toml", true]]
      .map(([path, expected]) => isDcmFile(either, path, expected));
    assert.deepEqual(verdicts, [true, true, false, false]);
  }
});

Deno.test("the directory gives its files and links to files in byte order, up to a limit", async () => {
  await using folder = await tempFolder();
  const { path } = folder;
  for (const name of ["9.bak", "a", "10.conf", ".hidden", "B"]) await Deno.writeTextFile(`${path}/${name}`, "");
  await Deno.mkdir(`${path}/inner`);
  await Deno.symlink("a", `${path}/link`);
  await Deno.symlink("gone", `${path}/broken`);
  const names = (await filesIn(path)).map((file) => file.slice(path.length + 1));
  assert.deepEqual(names, [".hidden", "10.conf", "9.bak", "B", "a", "link"]);
  for (let count = 0; count < 123; count++) await Deno.writeTextFile(`${path}/x${count}`, "");
  await assert.rejects(filesIn(path), /more than 128 files/);
  await assert.rejects(filesIn(`${path}/a`), /not a directory/);
});
