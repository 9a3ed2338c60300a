import { StartError } from "../../base/errors.ts";
import { showValue } from "../../base/issues.ts";
import { suggest } from "../../base/suggest.ts";
import { NOT_UTF_8 } from "../text.ts";
import { parseInteger, type Setting } from "./ini.ts";

/** The keys that DCM knows, by section. `[uri]` lists none, since its keys are device ids. */
export const DCM_KEYS: ReadonlyMap<string, string[]> = new Map(Object.entries({
  mavlink: ["port", "system_id", "rtsp_server_addr", "broadcast_addr"],
  v4l2: ["blacklist"],
  uri: [],
  imgcap: ["width", "height", "format", "location"],
  vidcap: ["width", "height", "framerate", "bitrate", "encoder", "format", "location"],
  rtsp: ["pipeline"],
  gstreamer: ["converter", "encoder", "muxer"],
  gazebo: ["camtopic"],
}));

const MAX_WARNINGS = 100;

/** The settings of all files, of which the last one wins, and what is wrong with them. */
export class DcmSettings {
  readonly warnings: string[] = [];
  readonly #settings: Map<string, Setting>;

  constructor(settings: Setting[]) {
    this.#settings = new Map(settings.map((setting) => [`${setting.section}]${setting.key}`, setting]));
    for (const { section, key, value, place } of this.#settings.values()) {
      const known = DCM_KEYS.get(section);
      if (!known) {
        this.#add(
          `${place}: [${section}] ${key} is ignored: DCM has no such section${suggest(section, DCM_KEYS.keys())}`,
        );
      } else if (section !== "uri" && !known.includes(key)) {
        this.#add(`${place}: [${section}] ${key} is ignored: DCM has no such key${suggest(key, known)}`);
      } else if (value.includes("\uFFFD")) throw new StartError(`${place}: [${section}] ${key}: ${NOT_UTF_8}`);
      else if (value.includes("\0")) throw new StartError(`${place}: [${section}] ${key}: it has a null character`);
      else if (!value) this.#add(`${place}: [${section}] ${key} is empty, so its default is used`);
    }
  }

  /** The keys of a section that have a value. */
  keysOf(section: string): string[] {
    return [...this.#settings.values()].filter((each) => each.section === section && each.value).map(({ key }) => key);
  }

  /** A setting's value. An empty one counts as not set. */
  text(section: string, key: string): string | undefined {
    return this.#settings.get(`${section}]${key}`)?.value || undefined;
  }

  /**
   * A setting as a whole number in a range. 0 gives undefined, since it stands for the default throughout DCM. Any
   * other value outside the range gives undefined too, with a warning that says what happens `instead`.
   */
  integer(section: string, key: string, [min, max]: [number, number], instead: string): number | undefined {
    const text = this.text(section, key);
    const number = parseInteger(text ?? "0");
    if (number === 0) return undefined;
    if (number !== undefined && number >= min && number <= max) return number;
    let problem = number === undefined ? "is not a whole number" : `is not from ${min} to ${max}`;
    if (/[#;]/.test(text!)) problem += " (a comment needs a line of its own)";
    this.warn(section, key, `${problem}; ${instead}`);
  }

  /** Names a setting's place and value, followed by `problem`. */
  warn(section: string, key: string, problem: string): void {
    const { place, value } = this.#settings.get(`${section}]${key}`)!;
    const shown = showValue(value.replace(/:\/\/[^\s/]*@/g, "://***@"));
    this.#add(`${place}: [${section}] ${key}=${/^"[\w.-]+"$/.test(shown) ? value : shown} ${problem}`);
  }

  #add(warning: string): void {
    if (this.warnings.length < MAX_WARNINGS) this.warnings.push(warning);
    else this.warnings[MAX_WARNINGS] = `only the first ${MAX_WARNINGS} warnings are shown`;
  }
}
