// Light or dark: as the device says, until the user chooses the other.
import { recall, remember } from "./state/remembered.ts";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const ofDevice = () => prefersDark.matches ? "dark" : "light";
const { dataset } = document.documentElement;

/** Applies the theme now, and again whenever the device changes its own. */
export function followTheme(): void {
  const apply = () => {
    dataset.theme = recall("theme") ?? ofDevice();
  };
  prefersDark.addEventListener("change", apply);
  apply();
}

/** Changes to the other theme, and remembers that unless it is the device's. */
export function switchTheme(): void {
  const theme = dataset.theme === "dark" ? "light" : "dark";
  dataset.theme = theme;
  remember("theme", theme === ofDevice() ? undefined : theme);
}
