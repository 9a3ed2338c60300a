// Where a flight's photos were taken: north up, to scale, and with no map.
import type { JSX } from "preact";
import type { MediaItem, Position } from "../../client/mod.ts";
import { counted } from "../format.ts";

const [WIDTH, HEIGHT, MARGIN] = [360, 270, 36];
const METRES_PER_DEGREE = 111_320;
/** Photos from one spot are not spread over the plot by the noise of the fix. */
const MIN_SPAN_M = 20;
/** More dots than this would hide each other. The line goes through all. */
const MAX_DOTS = 1000;

/** A photo that has a position. */
export type Placed = MediaItem & { position: Position };

/** Draws the places of photos. There must be at least one, and the oldest comes first. */
export function Plot({ photos, onOpen }: { photos: Placed[]; onOpen(id: number): void }): JSX.Element {
  const origin = photos[0]!.position;
  const metres = photos.map(({ position: { latitude, longitude } }) => ({
    east: ((longitude - origin.longitude + 540) % 360 - 180) * METRES_PER_DEGREE *
      Math.cos(origin.latitude * Math.PI / 180),
    north: (latitude - origin.latitude) * METRES_PER_DEGREE,
  }));
  const [east, north] = [extent(metres.map(({ east }) => east)), extent(metres.map(({ north }) => north))];
  const scale = Math.min((WIDTH - 2 * MARGIN) / east.span, (HEIGHT - 2 * MARGIN) / north.span);
  const points = metres.map((point, index) => ({
    id: photos[index]!.id,
    x: WIDTH / 2 + (point.east - east.middle) * scale,
    y: HEIGHT / 2 - (point.north - north.middle) * scale,
  }));
  const stepM = roundLength(WIDTH / 5 / scale);
  const step = stepM * scale;
  const lines = (length: number) => Array.from({ length: Math.ceil(length / step) }, (_, index) => 14 + index * step);
  const grid = [
    ...lines(WIDTH).map((x) => `M${x} 0V${HEIGHT}`),
    ...lines(HEIGHT).map((y) => `M0 ${HEIGHT - y}H${WIDTH}`),
  ];
  const stride = Math.ceil(points.length / MAX_DOTS);
  const [first, last] = [points[0]!, points.at(-1)!];
  // A tap opens the nearest photo, since a dot is too small for a thumb.
  const open = (event: MouseEvent) => {
    const { left, top, width } = (event.currentTarget as Element).getBoundingClientRect();
    const [x, y] = [(event.clientX - left) * WIDTH / width, (event.clientY - top) * WIDTH / width];
    const away = (point: typeof first) => Math.hypot(point.x - x, point.y - y);
    const nearest = points.reduce((best, point) => away(point) < away(best) ? point : best);
    if (away(nearest) < 24) onOpen(nearest.id);
  };
  return (
    <figure class="plot">
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        role="img"
        aria-label={`The places of ${counted(photos.length, "photo")}`}
        onClick={open}
      >
        <path class="grid" d={grid.join("")} />
        <polyline class="route" points={points.map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ")} />
        {points.filter((_, index) => index % stride === 0).map(({ id, x, y }) => (
          <circle key={id} class="shot" cx={x} cy={y} r={points.length > 150 ? 2 : 4} />
        ))}
        <circle class="first" cx={first.x} cy={first.y} r={6} />
        <circle class="last" cx={last.x} cy={last.y} r={6} />
        <path class="rule" d={`M14 ${HEIGHT - 19}v5h${step}v-5M${WIDTH - 18} 30V12m-4 5l4-5 4 5`} />
        <text x={20 + step} y={HEIGHT - 12}>{stepM < 1000 ? `${stepM} m` : `${stepM / 1000} km`}</text>
        <text x={WIDTH - 18} y={44} text-anchor="middle">N</text>
      </svg>
      <figcaption>
        <span class="first">First photo</span>
        <span class="last">Last photo</span>
      </figcaption>
    </figure>
  );
}

function extent(values: number[]): { middle: number; span: number } {
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  return { middle: (low + high) / 2, span: Math.max(high - low, MIN_SPAN_M) };
}

/** The greatest of 1, 2, 5, 10, 20 and so on that is at most `metres`. */
function roundLength(metres: number): number {
  const power = 10 ** Math.floor(Math.log10(metres));
  return power * ([5, 2].find((factor) => factor * power <= metres) ?? 1);
}
