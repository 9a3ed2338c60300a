import fc from "fast-check";

/** Checks a property with a fixed seed. `SEED` and `RUNS` in the environment search further. */
export function check(property, numRuns = 300) {
  return fc.assert(property, { seed: SEED, numRuns: Number(Deno.env.get("RUNS") ?? numRuns) });
}

export const SEED = Number(Deno.env.get("SEED") ?? 1);

/** Text with what breaks out of descriptions, URLs, XML and paths, and any other character. */
export const awkwardText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(..."\"'\\ !=,;:/?#@%&<>()[]{}.$\n\t", "..", "%41", "ü"),
    fc.string({ unit: "grapheme-ascii", maxLength: 3 }),
    fc.string({ unit: "binary", maxLength: 1 }),
  ),
  maxLength: 12,
});
