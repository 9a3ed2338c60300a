// A whole camera in one file, to copy and change. docs/plugins.md walks through it. The import is for types only, and
// can go.
import type { Device, LiveElements, ParameterDeclaration, Plugin, PluginHost } from "drone-camera-manager/plugin";

const [WIDTH, HEIGHT] = [640, 360];

const PARAMETERS: Record<string, ParameterDeclaration> = {
  background: { type: "integer", label: "Background", default: 50, min: 0, max: 255 },
  speed: { type: "number", label: "Speed of the bar", default: 4, min: -40, max: 40 },
  inverted: { type: "boolean", label: "Inverted", default: false },
  bar: { type: "menu", default: 20, options: [{ value: 20, label: "Thin" }, { value: 100, label: "Wide" }] },
  start: { type: "integer64", label: "Where the bar starts", default: 0, min: 0, max: "9223372036854775807" },
  caption: { type: "string", label: "Overlay text", default: "custom", max: 80 },
  rewind: { type: "button", label: "Send the bar back to its start" },
};

/** The plugin, which always lists its one camera. */
export default ({ log }: PluginHost): Plugin => ({
  name: "custom",
  schemes: ["custom"],
  list: () => [{ id: "custom", name: "Custom camera", source: "custom:" }],
  create: () => openCamera(log),
});

function openCamera(log: PluginHost["log"]): Device {
  const defaults = () => Object.fromEntries(Object.entries(PARAMETERS).map(([name, known]) => [name, known.default]));
  let values = defaults();
  let position = 0;
  let elements: LiveElements | undefined;
  // textoverlay reads Pango markup, and the caption must stay text.
  const showCaption = () =>
    elements?.set("overlay", { text: String(values.caption).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`) });

  async function* frames() {
    const frame = new Uint8Array(WIDTH * HEIGHT);
    while (true) {
      position = (position + Number(values.speed) + WIDTH) % WIDTH;
      const [ground, ink] = values.inverted ? [255 - Number(values.background), 0] : [Number(values.background), 255];
      const [left, right] = [Math.floor(position), Math.min(WIDTH, position + Number(values.bar))];
      frame.fill(ground);
      for (let row = 0; row < HEIGHT; row++) frame.fill(ink, row * WIDTH + left, row * WIDTH + right);
      yield frame;
    }
  }

  return {
    info: { name: "Custom camera", vendor: "Custom", model: "Custom-Camera" },
    video: () => ({
      mode: { encoding: "raw", pixel_format: "GRAY8", width: WIDTH, height: HEIGHT, fps: 25 },
      frames: frames(),
      filter: "textoverlay name=overlay valignment=top halignment=left",
      attach(running) {
        elements = running;
        return showCaption();
      },
    }),
    parameters: () => PARAMETERS,
    setParameter(name, value) {
      if (name === "rewind") position = Number(BigInt(values.start!) % BigInt(WIDTH));
      else values[name] = value;
      return showCaption();
    },
    resetParameters() {
      values = defaults();
      return showCaption();
    },
    streams: {
      preview: {
        describe({ width = "320" }) {
          if (!["160", "320", "480"].includes(width)) throw new Error("width must be 160, 320 or 480");
          const height = Math.round(Number(width) * HEIGHT / WIDTH / 8) * 8;
          const caps = `video/x-raw,format=I420,width=${width},height=${height}`;
          return `appsrc name=mysrc ! videoconvert ! videoscale ! ${caps} ! jpegenc ! rtpjpegpay name=pay0`;
        },
        opened() {
          log.info("a preview has begun");
          return () => log.info("a preview has ended");
        },
      },
    },
    close: () => log.info("the camera is closed"),
  };
}
