import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { MediaItem, MediaRange } from "../../client/mod.ts";
import { bytes, counted, day, duration, minute, second } from "../format.ts";
import { Icon } from "../parts/icon.tsx";
import { api } from "../state/api.ts";
import { type Flight, rangeOf } from "../state/flights.ts";
import { type Placed, Plot } from "./plot.tsx";
import { titleOf } from "./viewer.tsx";

const SHOWN_AT_FIRST = 15;

interface Props {
  /** Its items are those that pass the filter. */
  flight: Flight;
  filter: MediaRange;
  onOpen(id: number): void;
}

/** One flight: its thumbnails, its downloads, and a plot of where its photos were taken. */
export function FlightCard({ flight, filter, onOpen }: Props): JSX.Element {
  const { items, startMs, endMs } = flight;
  const [limit, setLimit] = useState(SHOWN_AT_FIRST);
  const photos = items.filter(({ kind }) => kind === "photo");
  const placed = photos.filter((photo): photo is Placed => photo.position !== null).reverse();
  const summary = [
    minute().formatRange(startMs, endMs),
    photos.length > 0 && counted(photos.length, "photo"),
    photos.length < items.length && counted(items.length - photos.length, "video"),
    bytes(items.reduce((sum, item) => sum + item.size_bytes, 0)),
  ];
  const range = { ...rangeOf(flight), camera: filter.camera };
  return (
    <section class="card flight">
      <header>
        <div>
          <h2>Flight of {day().format(startMs)}</h2>
          <p class="figures">{summary.map((text) => text && <span key={text}>{text}</span>)}</p>
        </div>
        {items.some(({ complete }) => complete) && (
          <a class="button primary" href={api.url("/api/v1/media/archive", { ...range, ...filter })} download>
            <Icon name="download" /> {filter.camera || filter.kind ? "Download these" : "Download flight"}
          </a>
        )}
      </header>
      <div class="items">
        <ul class="thumbnails">
          {items.slice(0, limit).map((item) => <Thumbnail key={item.id} item={item} onOpen={onOpen} />)}
        </ul>
        {items.length > limit && (
          <button
            type="button"
            class="whole"
            onClick={() => setLimit(limit + 6 * SHOWN_AT_FIRST)}
          >
            Show more of {items.length.toLocaleString()}
          </button>
        )}
      </div>
      {placed.length > 0 && (
        <div class="places">
          <Plot photos={placed} onOpen={onOpen} />
          <div class="buttons">
            <a class="button" href={api.url("/api/v1/geotags/photos.geojson", range)} download>GeoJSON</a>
            <a class="button" href={api.url("/api/v1/geotags/geo.txt", range)} download>geo.txt</a>
          </div>
        </div>
      )}
    </section>
  );
}

function Thumbnail({ item, onOpen }: { item: MediaItem; onOpen(id: number): void }): JSX.Element {
  const [failed, setFailed] = useState(false);
  return (
    <li>
      <button type="button" aria-label={titleOf(item)} onClick={() => onOpen(item.id)}>
        {item.complete && !failed
          ? <img loading="lazy" fetchpriority="low" src={item.thumbnail_url} alt="" onError={() => setFailed(true)} />
          : <Icon name={item.kind === "photo" ? "gallery" : "video"} />}
        {item.kind === "video" && (
          item.complete
            ? (
              <span class="mark">
                <Icon name="play" /> {duration(item.duration_s ?? 0)}
              </span>
            )
            : <span class="mark recording">REC</span>
        )}
        <time>{second().format(new Date(item.taken_at))}</time>
      </button>
    </li>
  );
}
