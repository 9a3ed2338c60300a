// GStreamer 1.20's muxer gives each frame of a fragment a run of its own, and tells only the first where its data is.
// ffmpeg and browsers cannot play the others. So there each frame gets a fragment. Only the last one of a file has two
// frames, and its runs are joined afterwards. The flags are those of ISO/IEC 14496-12.
import { viewOf } from "../media/files.ts";

const DATA_OFFSET = 0x1;
const FIRST_FLAGS = 0x4;
/** What a run may tell of each frame, in its order, with the flag by which the fragment's header has a default. */
const FIELDS = [
  { name: "duration", inRun: 0x100, inHeader: 0x8 },
  { name: "size", inRun: 0x200, inHeader: 0x10 },
  { name: "flags", inRun: 0x400, inHeader: 0x20 },
  { name: "shift", inRun: 0x800, inHeader: 0 },
] as const;

type Sample = Partial<Record<typeof FIELDS[number]["name"], number>>;

/** Joins the two runs of one frame each that end a `moof`, in place. Tells whether it had such runs. */
export function joinRuns(moof: Uint8Array): boolean {
  const traf = childrenOf(moof).find(({ type }) => type === "traf")?.box;
  const parts = traf ? childrenOf(traf) : [];
  const header = parts.find(({ type }) => type === "tfhd")?.box;
  const runs = parts.filter(({ type }) => type === "trun").map(({ box }) => box);
  const [first, second] = runs;
  if (!header || !first || !second || runs.length > 2) return false;
  const [firstFlags, secondFlags] = [flagsOf(first), flagsOf(second)];
  const areSingle = runs.every((run) => run.length >= 20 && viewOf(run).getUint32(12) === 1);
  const areAdjacent = first.byteOffset + first.length === second.byteOffset;
  if (!areSingle || !areAdjacent || !(firstFlags & DATA_OFFSET) || secondFlags & DATA_OFFSET) return false;

  const samples = runs.map(sampleOf);
  const usual = defaultsOf(header);
  const fields = FIELDS.filter(({ name }) => samples.some((sample) => name in sample));
  const words = [
    (firstFlags | secondFlags) & 0xff000000 | fields.reduce((flags, { inRun }) => flags | inRun, DATA_OFFSET),
    samples.length,
    viewOf(first).getUint32(16),
    ...samples.flatMap((sample) => fields.map(({ name }) => sample[name] ?? usual[name] ?? 0)),
  ];
  // The joined run takes the room of both, and readers pass over what it does not need of that.
  const joined = new Uint8Array(first.buffer, first.byteOffset, first.length + second.length);
  if (8 + 4 * words.length > joined.length) return false;
  joined.fill(0, 8);
  viewOf(joined).setUint32(0, joined.length);
  words.forEach((word, index) => viewOf(joined).setUint32(8 + 4 * index, word));
  return true;
}

/** The boxes within a box, each with its own header. */
function childrenOf(parent: Uint8Array): { type: string; box: Uint8Array }[] {
  const children = [];
  for (let at = 8; at + 8 <= parent.length;) {
    const length = viewOf(parent).getUint32(at);
    if (length < 12 || at + length > parent.length) break;
    const box = parent.subarray(at, at + length);
    children.push({ type: String.fromCharCode(...box.subarray(4, 8)), box });
    at += length;
  }
  return children;
}

function flagsOf(box: Uint8Array): number {
  return viewOf(box).getUint32(8);
}

/** Gives the words of a box from an offset on, one at each call, and 0 beyond its end. */
function wordsOf(box: Uint8Array, start: number): () => number {
  let at = start - 4;
  return () => {
    at += 4;
    return at + 4 <= box.length ? viewOf(box).getUint32(at) : 0;
  };
}

function sampleOf(run: Uint8Array): Sample {
  const flags = flagsOf(run);
  const next = wordsOf(run, flags & DATA_OFFSET ? 20 : 16);
  const sample: Sample = flags & FIRST_FLAGS ? { flags: next() } : {};
  for (const { name, inRun } of FIELDS) if (flags & inRun) sample[name] = next();
  return sample;
}

function defaultsOf(header: Uint8Array): Sample {
  const flags = flagsOf(header);
  // After the track's id may come a base offset and the index of a description.
  const next = wordsOf(header, 16 + (flags & 0x1 ? 8 : 0) + (flags & 0x2 ? 4 : 0));
  const usual: Sample = {};
  for (const { name, inHeader } of FIELDS) if (flags & inHeader) usual[name] = next();
  return usual;
}
