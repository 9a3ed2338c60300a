import type { Feature } from "../camera-component.ts";
import { ftp } from "./ftp.ts";
import { identity } from "./identity.ts";
import { parameters } from "./parameters.ts";
import { settings } from "./settings.ts";
import { streams } from "./streams.ts";

/** What every camera's component does. */
export const FEATURES: readonly Feature[] = [identity, settings, streams, parameters, ftp];
