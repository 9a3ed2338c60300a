// A camera that is plugged in while the file named by PLUG exists.
export default () => {
  const plugged = () => Deno.stat(Deno.env.get("PLUG")!).then(() => true, () => false);
  return {
    name: "pluggable",
    schemes: ["pluggable"],
    list: async () => await plugged() ? [{ id: "usb", name: "USB", source: "pluggable:", aliases: ["video90"] }] : [],
    watch(changed, signal) {
      const timer = setInterval(changed, 100);
      signal.addEventListener("abort", () => clearInterval(timer));
    },
    create: () => ({
      info: { name: "Sky Eye", vendor: "Acme", model: "Eye 2" },
      formats: [{
        encoding: "raw",
        pixel_format: "YUY2",
        sizes: [{ width: 64, height: 48, fps: [30] }, { width: 32, height: 24, fps: [30] }],
      }],
      video: (mode) => ({
        mode,
        frames: (async function* () {
          while (await plugged()) yield new Uint8Array(2 * mode.width * mode.height);
        })(),
      }),
    }),
  };
};
