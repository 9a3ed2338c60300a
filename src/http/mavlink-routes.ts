import { Refusal } from "../base/errors.ts";
import { Mavlink } from "../model/mavlink.ts";
import { type Route, route } from "./route.ts";

/** What HTTP needs of MAVLink. */
export interface MavlinkView {
  status(): Mavlink;
  /** A camera's definition file. It refuses a camera that has no component. */
  definition(cameraId: string): string;
}

const OFF: Mavlink = {
  enabled: false,
  system_id: null,
  autopilot: null,
  gps: null,
  signing: false,
  forward: false,
  links: [],
  cameras: [],
};

/** The state of MAVLink, also while it is off. */
export function mavlinkStatus(view: MavlinkView | undefined): Mavlink {
  return view?.status() ?? OFF;
}

/** The state of MAVLink, and the cameras' definition files. `mavlink` gives undefined while MAVLink is off. */
export function mavlinkRoutes(mavlink: () => MavlinkView | undefined = () => undefined): Route[] {
  return [
    route({
      method: "get",
      path: "/mavlink",
      operationId: "getMavlink",
      summary: "Tell the state of the MAVLink links and components",
      replies: { 200: Mavlink },
      handle: () => mavlinkStatus(mavlink()),
    }),
    route({
      method: "get",
      path: "/cameras/:id/definition.xml",
      operationId: "getDefinition",
      summary: "Give the MAVLink camera definition file",
      // Ground stations have no way to send a token.
      open: true,
      replies: { 200: "application/xml" },
      handle({ param }): Response {
        const xml = mavlink()?.definition(param("id"));
        if (!xml) throw new Refusal("not_found", "MAVLink is off; give it an endpoint with --mavlink ENDPOINT");
        return new Response(xml, {
          headers: {
            "content-type": "application/xml; charset=utf-8",
            "cache-control": "no-cache",
            "content-security-policy": "default-src 'none'",
          },
        });
      },
    }),
  ];
}
