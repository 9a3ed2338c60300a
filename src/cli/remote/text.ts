// Sizes, times and tables, for people.
import type { MediaItem } from "../../client/mod.ts";
import { printable } from "../log.ts";

export function showBytes(bytes: number): string {
  const step = Math.max(0, Math.min(4, Math.floor(Math.log10(bytes) / 3)));
  return `${(bytes / 1000 ** step).toFixed(step && 1)} ${["B", "kB", "MB", "GB", "TB"][step]}`;
}

export function showSeconds(seconds: number): string {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const pad = (value: number) => String(value).padStart(2, "0");
  return `${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}`;
}

export function showMedia({ id, file, width, height, duration_s, size_bytes }: MediaItem): string {
  const facts = [
    `id ${id}`,
    width && `${width}x${height}`,
    duration_s && showSeconds(duration_s),
    showBytes(size_bytes),
  ];
  return `${file} (${facts.filter(Boolean).join(", ")})`;
}

export function table(rows: (string | number)[][]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths: number[] = [];
  for (const row of cells) row.forEach(({ length }, column) => widths[column] = Math.max(widths[column] ?? 0, length));
  return cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ").trimEnd());
}
