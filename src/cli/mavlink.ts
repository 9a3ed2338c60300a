// What the commands need for MAVLink without loading it.
import { messageOf } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import { type Endpoint, MAX_ENDPOINTS, parseEndpoint, parseEndpoints } from "../config/mavlink.ts";
import { checkSerialDevice } from "../native/serial/port.ts";

const VARIABLE = "CAMERA_MANAGER_MAVLINK";

/** The endpoints of the flags, else of the environment, or what is wrong with them. Either replaces the file's. */
export function givenEndpoints(flags: string[] | undefined): Endpoint[] | string | undefined {
  const name = flags ? "--mavlink" : VARIABLE;
  const texts = flags ?? Deno.env.get(VARIABLE)?.split(/[\s,]+/).filter(Boolean);
  if (!texts?.length) return undefined;
  if (texts.length > MAX_ENDPOINTS) return `${name}: expected at most ${MAX_ENDPOINTS} endpoints, got ${texts.length}`;
  const wrong = texts.find((text) => typeof parseEndpoint(text) === "string");
  return wrong === undefined ? parseEndpoints(texts) : `${name}: expected ${parseEndpoint(wrong)}, got "${wrong}"`;
}

/** For `doctor`: one check for each serial endpoint. */
export function serialChecks({ mavlink }: Config): (() => Promise<string>)[] {
  return mavlink.endpoints.filter((endpoint) => endpoint.kind === "serial").map(({ path }) => async () => {
    await checkSerialDevice(path);
    const name = (await Deno.realPath(path)).split("/").at(-1)!;
    const consoles = await Deno.readTextFile("/sys/class/tty/console/active").catch(() => "");
    if (consoles.split(/\s+/).includes(name)) {
      throw new Error(`${path} is the system's console; remove console=${name} from the kernel's command line`);
    }
    return `${path} can be used for MAVLink`;
  });
}

/** For `check-config`: what is wrong with the cameras' own definition files. */
export async function definitionProblems({ cameras }: Config): Promise<string[]> {
  const problems: string[] = [];
  for (const [id, { mavlink }] of cameras) {
    if (!mavlink?.definition_file) continue;
    const { loadUserDefinition } = await import("../mavlink/parameters/user-definition.ts");
    await loadUserDefinition(mavlink.definition_file)
      .catch((error) => problems.push(`cameras.${id}.mavlink.definition_file: ${messageOf(error)}`));
  }
  return problems;
}
