// Only forwarding needs these, to find the targets of ArduPilot's messages and of those not yet in the standard.
import { REGISTRY as ARDUPILOT } from "mavlink-mappings/dist/lib/ardupilotmega.js";
import { REGISTRY as DEVELOPMENT } from "mavlink-mappings/dist/lib/development.js";
import type { MessageType } from "./dialect.ts";

/** The messages of the `ardupilotmega` and `development` dialects. */
export const FURTHER_MESSAGES: MessageType<object>[] = [...Object.values(ARDUPILOT), ...Object.values(DEVELOPMENT)];
