import type { MediaItem } from "../../client/mod.ts";

/** A pause this long, about that of a change of battery, ends a flight. */
const PAUSE_MS = 5 * 60_000;

/** Photos and videos that were taken with no long pause between them. */
export interface Flight {
  /** The id of its oldest item. */
  id: number;
  /** The newest first. */
  items: MediaItem[];
  startMs: number;
  /** When its last item was taken, or began. */
  lastMs: number;
  endMs: number;
}

/** Groups items into flights. Both lists have the newest first. A clock that jumps back also begins a flight. */
export function flightsOf(items: MediaItem[]): Flight[] {
  const flights: Flight[] = [];
  for (const item of items.toReversed()) {
    const atMs = Date.parse(item.taken_at);
    let flight = flights.at(-1);
    // A video that is still being recorded has no end yet.
    const paused = flight && atMs > flight.endMs + PAUSE_MS && flight.items.every(({ complete }) => complete);
    if (!flight || paused || atMs < flight.startMs - PAUSE_MS) {
      flight = { id: item.id, items: [], startMs: atMs, lastMs: atMs, endMs: atMs };
      flights.push(flight);
    }
    flight.items.push(item);
    flight.startMs = Math.min(flight.startMs, atMs);
    flight.lastMs = Math.max(flight.lastMs, atMs);
    flight.endMs = Math.max(flight.endMs, atMs + 1000 * (item.duration_s ?? 0));
  }
  for (const { items } of flights) items.reverse();
  return flights.reverse();
}

/** The filters that select a flight's items, for the archive and the geotags. */
export function rangeOf({ startMs, lastMs }: Flight): { since: string; until: string } {
  return { since: new Date(startMs).toISOString(), until: new Date(lastMs + 1).toISOString() };
}
