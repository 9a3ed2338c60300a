import { type Client, createClient } from "../../client/mod.ts";
import { recall, remember } from "./remembered.ts";

export let token: string | undefined = recall("token");
export let api: Client = clientWith(token);

export function clientWith(token: string | undefined): Client {
  return createClient({ url: location.origin, token, timeoutMs: 30_000 });
}

export function keepToken(given: string | undefined): void {
  api = clientWith(token = given);
  remember("token", given);
}

export function cameraPath(camera: string, rest: string): string {
  return `/api/v1/cameras/${encodeURIComponent(camera)}/${rest}`;
}
