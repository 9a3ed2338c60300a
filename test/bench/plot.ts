import type { Trace, TracePoint } from "./scenario.ts";

const [WIDTH, HEIGHT, LEFT, PANEL_WIDTH, PANEL_HEIGHT] = [760, 460, 60, 680, 160];
const SECONDS = { from: -5, to: 45, step: 5 };
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];

interface Panel {
  title: string;
  top: number;
  ticks: number[];
  value(point: TracePoint): number;
}

const PANELS: Panel[] = [
  { title: "Age of the picture on the screen (s)", top: 30, ticks: [0, 0.5, 2, 4, 6], value: (p) => p.ageMs / 1000 },
  { title: "Received (Mbit/s)", top: 230, ticks: [0, 1, 2, 3, 4], value: (p) => p.kbps / 1000 },
];

/** The traces of a failing link, as SVG. */
export function plot(traces: Trace[]): string {
  const x = (atS: number) => Math.round(LEFT + PANEL_WIDTH * (atS - SECONDS.from) / (SECONDS.to - SECONDS.from));
  const style = (index: number) => `stroke="${COLOURS[index % COLOURS.length]}" stroke-width="1.5"`;
  const panels = PANELS.flatMap(({ title, top, ticks, value }) => {
    const y = (height: number) => Math.round(top + PANEL_HEIGHT * (1 - Math.min(1, height / ticks.at(-1)!)));
    return [
      `<text x="${LEFT}" y="${top - 10}" font-weight="bold">${title}</text>`,
      ...ticks.map((tick) =>
        `<path d="M${LEFT} ${y(tick)}h${PANEL_WIDTH}" stroke="#ddd"/>` +
        `<text x="${LEFT - 8}" y="${y(tick) + 4}" text-anchor="end">${tick}</text>`
      ),
      ...traces.map(({ points }, index) => {
        const line = points.filter(({ atS }) => atS <= SECONDS.to).map((point) => `${x(point.atS)},${y(value(point))}`);
        return `<polyline fill="none" ${style(index)} points="${line.join(" ")}"/>`;
      }),
    ];
  });
  const axis = Array.from({ length: 1 + (SECONDS.to - SECONDS.from) / SECONDS.step }, (_, index) => {
    const atS = SECONDS.from + index * SECONDS.step;
    return `<text x="${x(atS)}" y="408" text-anchor="middle">${atS} s</text>`;
  });
  const legend = traces.map(({ name }, index) => {
    const [left, top] = [LEFT + 220 * (index % 3), 430 + 18 * Math.floor(index / 3)];
    return `<path d="M${left} ${top - 4}h16" ${style(index)}/><text x="${left + 22}" y="${top}">${name}</text>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    ...panels,
    ...axis,
    ...legend,
    "</svg>\n",
  ].join("\n");
}
