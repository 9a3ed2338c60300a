// HEARTBEAT and CAMERA_INFORMATION, by which clients find a camera and learn what it can do.
import type { CameraComponent } from "../camera-component.ts";
import type { Peer } from "../links/peer.ts";
import { versionOf } from "../parameters/definition.ts";
import { HEARTBEAT_MS } from "../requests.ts";
import { AUTOPILOT_INVALID, TYPE_CAMERA } from "../roles.ts";
import { common, Heartbeat } from "../wire/dialect.ts";
import { bootTimeMs, encode, text } from "../wire/message.ts";
import { definitionFileName } from "./ftp.ts";

const STATES = { starting: 1, idle: 3, ready: 4, offline: 5, error: 5 };
const URI_BYTES = 140;
/** QGroundControl reads CAMERA_INFORMATION again only after 5 s without a heartbeat. */
const FORGET_MS = 6500;

export function identity(self: CameraComponent): void {
  const { camera, component, requests } = self;
  const heartbeat = () => ({
    type: TYPE_CAMERA,
    autopilot: AUTOPILOT_INVALID,
    systemStatus: STATES[camera.state],
    mavlinkVersion: 3,
  });
  /** What a client would get wrong for the rest of the flight if it changed unseen. */
  const essence = () => [self.flags, ...self.description.table.map(({ name }) => name)].join(" ");
  let told: string | undefined;
  // Until the device has opened or failed, there is nothing true to tell about it.
  let known = false;
  let silentUntilMs = 0;
  const beat = () => {
    known ||= camera.state !== "starting";
    if (told !== undefined && told !== essence()) {
      component.log.info("its settings are not those that clients were told; pausing so that they read them again");
      told = undefined;
      silentUntilMs = performance.now() + FORGET_MS;
    }
    if (known && performance.now() >= silentUntilMs) component.broadcast(encode(Heartbeat, heartbeat()), "urgent");
  };
  const timer = setInterval(beat, HEARTBEAT_MS);
  self.owned.defer(() => clearInterval(timer));
  self.onChange(({ type }) => type === "camera" && !known && beat());

  requests.offer(Heartbeat, { build: () => [heartbeat()], onRequestOnly: true });
  requests.offer(common.CameraInformation, {
    legacy: { command: 521 },
    build({ peer }) {
      const uri = definitionUri(self, peer);
      const { vendor, model, definition } = self.description;
      const { device, mode } = camera.describe();
      const { definition_uri, definition_version } = self.setup.config.mavlink ?? {};
      told ??= essence();
      return [{
        timeBootMs: bootTimeMs(),
        vendorName: text(vendor, 32),
        modelName: text(model, 32),
        firmwareVersion: firmwareNumber(device?.firmware),
        resolutionH: mode?.width,
        resolutionV: mode?.height,
        flags: self.flags,
        camDefinitionVersion: definition_uri ? definition_version ?? versionOf(uri) : uri ? definition.version : 0,
        camDefinitionUri: text(uri, URI_BYTES),
      }];
    },
  });
}

/** HTTP where the peer can reach it: QGroundControl gives up on a camera whose FTP transfer fails. */
function definitionUri({ camera, component, setup }: CameraComponent, peer: Peer): string {
  const { config, urls, definitionTransport: transport } = setup;
  if (config.mavlink?.definition_uri !== undefined) return config.mavlink.definition_uri;
  if (transport === "http" || transport === "auto" && urls.reachesHttp(peer)) {
    const url = urls.http(peer, `/api/v1/cameras/${camera.id}/definition.xml`);
    if (url.length < URI_BYTES) return url;
  }
  return `mftp://${definitionFileName(component.id)}`;
}

/** The major number goes in the low byte. */
function firmwareNumber(firmware = ""): number {
  const parts = /^v?(\d+(\.\d+){0,3})/.exec(firmware)?.[1]?.split(".").map(Number) ?? [];
  return parts.some((part) => part > 255) ? 0 : parts.reduce((sum, part, index) => sum + part * 256 ** index, 0);
}
