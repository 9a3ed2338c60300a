// Light or dark: as the device says, until the user chooses the other.
import { recall, remember } from "./state/remembered.ts";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const ofDevice = () => prefersDark.matches ? "dark" : "light";
const { dataset } = document.documentElement;

export function followTheme(): void {
  const apply = () => dataset.theme = recall("theme") ?? ofDevice();
  prefersDark.addEventListener("change", apply);
  apply();
}

export function switchTheme(): void {
  const theme = dataset.theme = dataset.theme === "dark" ? "light" : "dark";
  remember("theme", theme === ofDevice() ? undefined : theme);
}
