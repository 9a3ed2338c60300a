import type { FoundCamera } from "./grouping.ts";

const MAX_ID_LENGTH = 64;

type Identity = Pick<FoundCamera, "model" | "serial" | "place">;

/**
 * Gives cameras their ids: model and serial, else model and place. Of several with the same serial, one has the plain
 * id and the others add their place. It remembers who has which, so that a twin's coming or going renames nobody.
 */
export class CameraIds {
  /** Keyed by model, serial and place together, which the code below calls a seat. */
  readonly #ids = new Map<string, string>();

  /** The ids of the cameras that are present now, in their order. */
  assign(cameras: Identity[]): string[] {
    const seats = cameras.map((camera, index) => {
      const twins = cameras.slice(0, index).filter((other) => seatOf(other) === seatOf(camera)).length;
      return { camera, sensor: twins + 1, key: `${seatOf(camera)} ${twins}` };
    });
    const taken = new Set(seats.flatMap(({ key }) => this.#ids.get(key) ?? []));
    // By place rather than by node number, so that the same wiring gives the same ids at every start.
    const newcomers = seats.filter(({ key }) => !this.#ids.has(key)).sort((a, b) => a.key < b.key ? -1 : 1);
    for (const { camera, sensor, key } of newcomers) {
      const id = freeId(camera, sensor, taken);
      taken.add(id);
      // The id has moved here with its camera, so its former seat loses it.
      for (const [seat, held] of this.#ids) if (held === id) this.#ids.delete(seat);
      this.#ids.set(key, id);
    }
    return seats.map(({ key }) => this.#ids.get(key)!);
  }
}

function seatOf({ model, serial, place }: Identity): string {
  return JSON.stringify([place, model, serial]);
}

function freeId({ model, serial, place }: Identity, sensor: number, taken: Set<string>): string {
  const name = slug(model) || "camera";
  const where = slug(place.replace(/^platform:/, ""));
  const number = slug(serial ?? "");
  const suffix = sensor > 1 ? `${sensor}` : "";
  // A platform device's place often repeats its name.
  const placed = join(number === "" && where.startsWith(name) ? "" : name, number, where, suffix);
  const candidates = [
    ...number ? [join(name, number, suffix)] : [],
    placed,
    ...Array.from({ length: taken.size + 1 }, (_, index) => join(placed, `${index + 2}`)),
  ];
  return candidates.find((id) => !taken.has(id))!;
}

function slug(text: string): string {
  return text.toLowerCase().replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "");
}

/** An id that is too long ends in a hash of the whole, since its end is the part that tells cameras apart. */
function join(...parts: string[]): string {
  const id = parts.filter(Boolean).join("-");
  if (id.length <= MAX_ID_LENGTH) return id;
  const fnv1a = [...id].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 0x01000193), 0x811c9dc5);
  const hash = (fnv1a >>> 0).toString(16).padStart(8, "0");
  return `${id.slice(0, MAX_ID_LENGTH - hash.length - 1)}-${hash}`;
}
