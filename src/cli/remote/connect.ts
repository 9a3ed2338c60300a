import { formatAddress, isLoopback } from "../../base/address.ts";
import { messageOf } from "../../base/errors.ts";
import { type Client, createClient } from "../../client/mod.ts";
import type { Config } from "../../config/config.ts";
import { readToken } from "../../store/data-dir.ts";
import { configure, type Flags, setting, UsageError } from "../arguments.ts";

const DEFAULT_PORT = 8080;
const LOOPBACK_OF: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

/** A client for the server that is named, else for the one that this machine's configuration would start. */
export async function connect(flags: Flags): Promise<Client> {
  const named = setting(flags, "url")?.value;
  // This machine's own token goes to no other server.
  const { url, token } = named
    ? { url: completeUrl(named), token: undefined }
    : await localServer(await configure(flags));
  try {
    return createClient({ url, token: setting(flags, "token")?.value.trim() ?? token });
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

function completeUrl(text: string): string {
  if (text.includes("://")) return text;
  return /:\d+$|\//.test(text) ? `http://${text}` : `http://${text}:${DEFAULT_PORT}`;
}

/** Where the server of this configuration answers, if it runs. */
export async function localServer(config: Config): Promise<{ url: string; token: string | undefined }> {
  const { http: { listen: { host, port } }, dataDir } = config;
  if (port === 0) throw new UsageError("the server chooses its own port, so name it with --url");
  const address = { host: LOOPBACK_OF[host] ?? host, port };
  return {
    url: `http://${formatAddress(address)}`,
    // If it cannot be read, the server's refusal tells what to do.
    token: isLoopback(address.host) ? undefined : await readToken(dataDir).catch(() => undefined),
  };
}
