// QGroundControl cuts names to 15 characters when it sets them.
const MAX_PARAMETER_NAME = 15;

/** The parameters that the server gives every camera, beside those of its device. */
export const OWN_NAMES = { mode: "CAM_MODE", size: "STREAM_SIZE", bitrate: "STREAM_BITRATE" } as const;

/** FNV-1a. Names and versions are made from it, so it must never change. */
export function hash(text: string): number {
  return new TextEncoder().encode(text).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}

/**
 * MAVLink's name for each of a camera's parameters. A name that fits stays. Another becomes its beginning and a digest
 * of the whole, so that it depends neither on the order nor on which other parameters there are.
 */
export function wireNames(names: string[]): Map<string, string> {
  const taken = new Set<string>(Object.values(OWN_NAMES));
  const fitting = names.filter((name) =>
    name.length <= MAX_PARAMETER_NAME && /^[\w-]+$/.test(name) && !taken.has(name)
  );
  const named = new Map(fitting.map((name) => [name, name]));
  for (const name of fitting) taken.add(name);
  for (const name of names.filter((name) => !named.has(name)).sort()) {
    const stem = name.replace(/[^\w-]+/g, "_").slice(0, MAX_PARAMETER_NAME - 5);
    // One of these is free, since there are more of them than names.
    const short = Array.from({ length: taken.size + 1 }).keys()
      .map((offset) => `${stem}_${((hash(name) + offset) % 36 ** 4).toString(36).padStart(4, "0")}`)
      .find((candidate) => !taken.has(candidate))!;
    taken.add(short);
    named.set(name, short);
  }
  return named;
}
