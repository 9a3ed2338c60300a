// NVIDIA's element lists no cameras, and only prints a sensor's modes once it streams. Argus takes both from the device
// tree, so they are read there, without opening anything.
import type { Range } from "drone-camera-manager/plugin";

const TREE = "/sys/firmware/devicetree/base";
const MODULES = `${TREE}/tegra-camera-platform/modules`;
const I2C_DEVICES = "/sys/bus/i2c/devices";

/** One way in which a sensor can be read out. */
export interface SensorMode {
  /** The element's `sensor-mode`. */
  index: number;
  width: number;
  height: number;
  fps: Range;
  gain?: Range;
  exposureUs?: Range;
}

/** A sensor that is connected. */
export interface Sensor {
  /** Its model and its place in the device tree, which do not depend on the other sensors. */
  id: string;
  /** The element's `sensor-id`, which counts only the sensors that are connected. */
  index: number;
  model: string;
  /** Its bus and address, such as `10-0010`. */
  bus?: string;
  modes: SensorMode[];
}

/** The sensors that Argus can open, or undefined if the device tree cannot be seen. */
export async function readSensors(): Promise<Sensor[] | undefined> {
  if ((await namesIn(TREE)).length === 0) return undefined;
  const bound = await boundDevices();
  const sensors: Sensor[] = [];
  for (const number of await numbersIn(MODULES, "module")) {
    const module = `${MODULES}/module${number}`;
    // JetPack 6 has renamed the property.
    const path = await text(`${module}/drivernode0/sysfs-device-tree`) ??
      await text(`${module}/drivernode0/proc-device-tree`);
    const node = path?.replace(/^\/proc\/device-tree/, TREE).replace(/\/$/, "");
    const bus = node && bound.get(node);
    if (!bus || await text(`${module}/status`) === "disabled") continue;
    const modes = await readModes(node);
    if (modes.length === 0) continue;
    const model = await text(`${I2C_DEVICES}/${bus}/name`) ?? "camera";
    const id = `${model.toLowerCase().replace(/[^a-z0-9]+/g, "-").slice(0, 40)}-module${number}`.replace(/^-+/, "");
    sensors.push({ id, index: sensors.length, model, bus, modes });
  }
  return sensors;
}

/** The I2C devices that have answered their driver, by their node in the device tree. */
async function boundDevices(): Promise<Map<string, string>> {
  const devices = new Map<string, string>();
  for (const name of await namesIn(I2C_DEVICES)) {
    const [node, driver] = await Promise.all(
      ["of_node", "driver"].map((link) => Deno.realPath(`${I2C_DEVICES}/${name}/${link}`).catch(() => undefined)),
    );
    if (node && driver) devices.set(node, name);
  }
  return devices;
}

/** Only Bayer modes, since a sensor that gives YUV or RGB is an ordinary V4L2 camera. */
async function readModes(node: string): Promise<SensorMode[]> {
  const modes: SensorMode[] = [];
  for (const index of await numbersIn(node, "mode")) {
    const read = (name: string) => text(`${node}/mode${index}/${name}`);
    const range = async (name: string, factorName: string, usualFactor = 1): Promise<Range | undefined> => {
      const factor = Number(await read(factorName) ?? usualFactor) / usualFactor;
      const [min, max] = [Number(await read(`min_${name}`)) / factor, Number(await read(`max_${name}`)) / factor];
      return min >= 0 && max >= min && Number.isFinite(max) ? { min, max } : undefined;
    };
    const isBayer = (await read("mode_type") ?? await read("pixel_t"))?.startsWith("bayer");
    const [width, height] = [Number(await read("active_w")), Number(await read("active_h"))];
    const rates = await range("framerate", "framerate_factor");
    if (!isBayer || !rates || ![width, height].every((side) => Number.isInteger(side) && side > 0)) continue;
    // The element drops the fraction of a rate, and refuses one above the rounded highest.
    const max = Math.max(1, Math.round(rates.max));
    const fps = { min: Math.min(max, Math.max(1, Math.ceil(rates.min))), max, step: 1 };
    const gain = await range("gain_val", "gain_factor");
    modes.push({ index, width, height, fps, gain, exposureUs: await range("exp_time", "exposure_factor", 1e6) });
  }
  return modes;
}

function namesIn(folder: string): Promise<string[]> {
  return Array.fromAsync(Deno.readDir(folder), ({ name }) => name).catch(() => []);
}

/** The numbers of the entries that are named by a prefix and a number, in rising order. */
async function numbersIn(folder: string, prefix: string): Promise<number[]> {
  const pattern = new RegExp(`^${prefix}(\\d+)$`);
  return (await namesIn(folder)).flatMap((name) => pattern.exec(name)?.[1] ?? []).map(Number).sort((a, b) => a - b);
}

/** A string of the device tree ends in a zero, and one of sysfs in a newline. */
async function text(path: string): Promise<string | undefined> {
  const content = await Deno.readTextFile(path).catch(() => "");
  return content.replace(/\p{Cc}/gu, " ").trim() || undefined;
}
