// Prometheus's text format, version 0.0.4.

/** The labels of a sample, by name. */
export type Labels = Record<string, string>;

/** One value. A name that ends in `_total` is a counter's, and any other a gauge's. An unknown value is left out. */
export type Sample = [name: string, help: string, value: number | boolean | null | undefined, labels?: Labels];

/** Puts the samples of each name together, as the format demands. */
export function formatMetrics(samples: Sample[]): string {
  const known = samples.filter(([, , value]) => value !== null && value !== undefined);
  return [...Map.groupBy(known, ([name]) => name)].flatMap(([name, family]) => [
    `# HELP ${name} ${family[0]![1]}\n`,
    `# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n`,
    ...family.map(([, , value, labels = {}]) => `${name}${formatLabels(labels)} ${Number(value)}\n`),
  ]).join("");
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels)
    .map(([name, value]) => `${name}="${value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`);
  return pairs.length > 0 ? `{${pairs.join(",")}}` : "";
}
