import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { parseAddress } from "../base/address.ts";
import { LOG_LEVELS, type LogLevel } from "../base/log.ts";
import { suggest } from "../base/suggest.ts";
import { LISTEN_FORM } from "../config/schema.ts";
import { type Loaded, loadFiles } from "./files.ts";
import { givenEndpoints } from "./mavlink.ts";

export const USAGE = `Finds the cameras of a drone, streams them, and lets you control them.

Usage: camera-manager [COMMAND] [OPTIONS]

With no command it serves every camera that it finds.

Commands:
  devices        List the cameras and their formats
  doctor         Check libraries, encoders, permissions and ports, with a remedy for each fault
  check-config   Check the configuration file
  definition ID  Print a camera's MAVLink definition file
  token          Print the token that HTTP needs from other machines

Options, with the environment variables that stand in for them:
  -c, --config FILE      In TOML, or a file of DCM's       CAMERA_MANAGER_CONFIG
      --data-dir DIR     Where settings are kept           CAMERA_MANAGER_DATA_DIR
      --http HOST:PORT   Default 0.0.0.0:8080              CAMERA_MANAGER_HTTP
      --rtsp HOST:PORT   Default 0.0.0.0:8554              CAMERA_MANAGER_RTSP
      --mavlink ENDPOINT Repeatable; default none          CAMERA_MANAGER_MAVLINK
                         udpout:, udpin:, udpbcast:, tcpout: or tcpin:HOST:PORT, or serial:PATH:BAUD
      --log-level LEVEL  debug, info, warn or error        CAMERA_MANAGER_LOG_LEVEL
      --no-avahi         Announce nothing by mDNS
      --json             Print JSON (devices)
      --toml             Print DCM's files as TOML (check-config)
  -h, --help             Print this
      --version          Print the version

As for the Dronecode Camera Manager (DCM), whose files turn MAVLink on:
      --conf-file FILE         Like -c; default /etc/dcm/main.conf   DCM_CONF_FILE
  -d, --conf-dir DIR           Overrides; default /etc/dcm/config.d  DCM_CONF_DIR
  -g, --debug-log-level LEVEL  error, warning, info or debug
  -v, --verbose                The level debug`;

const COMMANDS = ["devices", "doctor", "check-config", "definition", "token"] as const;

const OPTIONS = {
  config: { type: "string", short: "c" },
  "conf-file": { type: "string" },
  "conf-dir": { type: "string", short: "d" },
  "data-dir": { type: "string" },
  http: { type: "string" },
  rtsp: { type: "string" },
  mavlink: { type: "string", multiple: true },
  "log-level": { type: "string" },
  "debug-log-level": { type: "string", short: "g" },
  verbose: { type: "boolean", short: "v" },
  toml: { type: "boolean" },
  "no-avahi": { type: "boolean" },
  json: { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean" },
} as const;

/** A command line that makes no sense. */
export class UsageError extends Error {
  override name = "UsageError";
}

export type Flags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>["values"];

export function parseArguments(
  args: string[],
): { command: typeof COMMANDS[number] | undefined; flags: Flags; camera?: string } {
  const { tokens, values, positionals } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(OPTIONS, name)) {
      throw new UsageError(
        `unknown option ${rawName}${suggest(rawName, Object.keys(OPTIONS).map((key) => `--${key}`))}`,
      );
    }
    const takesValue = OPTIONS[name as keyof typeof OPTIONS].type === "string";
    if (takesValue && (!value || !inlineValue && value.startsWith("-"))) {
      throw new UsageError(`${rawName} needs a value`);
    }
    if (!takesValue && value !== undefined) throw new UsageError(`${rawName} takes no value`);
    // Of the flags that set the same thing, the last one counts.
    if (name === "config" || name === "conf-file") values.config = value;
    if (name === "log-level") values["log-level"] = value;
    if (name === "verbose") values["log-level"] = "debug";
    if (name === "debug-log-level") {
      values["log-level"] = parseLevel(value!);
      if (!values["log-level"]) {
        throw new UsageError(`${rawName}: expected error, warning, info or debug, got "${value}"`);
      }
    }
  }
  const [word, ...rest] = positionals;
  const [camera, extra] = word === "definition" ? rest : [undefined, ...rest];
  const command = COMMANDS.find((name) => name === word);
  if (word !== undefined && !command) throw new UsageError(`unknown command "${word}"${suggest(word, COMMANDS)}`);
  if (extra !== undefined) throw new UsageError(`unexpected argument "${extra}"; a file is given with -c`);
  if (values.toml && command !== "check-config") throw new UsageError("--toml goes only with check-config");
  return { command, flags: values as Flags, camera };
}

function parseLevel(text: string): LogLevel | undefined {
  return LOG_LEVELS.find((name) => name === text.toLowerCase().replace(/^warning$/, "warn"));
}

type TextFlag = "config" | "data-dir" | "http" | "rtsp" | "log-level";

/** A flag's value, else its environment variable's, with the name by which it came. */
function setting(flags: Flags, flag: TextFlag): { value: string; name: string } | undefined {
  const variable = `CAMERA_MANAGER_${flag.toUpperCase().replaceAll("-", "_")}`;
  const value = flags[flag] ?? Deno.env.get(variable);
  return value ? { value, name: flags[flag] ? `--${flag}` : variable } : undefined;
}

/** Flags beat environment variables, which beat the file. */
export async function configure(flags: Flags): Promise<Loaded> {
  const read = <T>(flag: TextFlag, expected: string, parse: (text: string) => T | undefined): T | undefined => {
    const given = setting(flags, flag);
    const value = given && parse(given.value);
    if (given && !value) throw new UsageError(`${given.name}: expected ${expected}, got "${given.value}"`);
    return value;
  };
  const file = setting(flags, "config")?.value;
  const config = await loadFiles({ file, directory: flags["conf-dir"], asDcm: flags["conf-file"] !== undefined });
  const endpoints = givenEndpoints(flags.mavlink) ?? config.mavlink.endpoints;
  if (typeof endpoints === "string") throw new UsageError(endpoints);
  return {
    ...config,
    mavlink: { ...config.mavlink, endpoints },
    avahi: { enabled: config.avahi.enabled && !flags["no-avahi"] },
    dataDir: read("data-dir", "a folder", resolve) ?? config.dataDir,
    logLevel: read("log-level", `one of ${LOG_LEVELS.join(", ")}`, parseLevel) ?? config.logLevel,
    http: { ...config.http, listen: read("http", LISTEN_FORM, parseAddress) ?? config.http.listen },
    rtsp: { ...config.rtsp, listen: read("rtsp", LISTEN_FORM, parseAddress) ?? config.rtsp.listen },
  };
}
