import type { DeviceInfo, Format, ParameterDeclaration } from "../../plugin/mod.ts";
import type { Codec } from "../../model/stream.ts";
import type { CameraConfig } from "../../config/schema.ts";
import { type Definition, distinguish, generateDefinition, type Nameplate, nameplate } from "./definition.ts";
import { type Entry, parameterTable } from "./table.ts";
import { followUserDefinition, type UserDefinition } from "./user-definition.ts";

/** All that clients read once about a camera, and then keep. */
export interface Description extends Nameplate {
  table: Entry[];
  /**
   * Parameters that are not offered, since the camera would refuse them as it is set up now. A script that has changed
   * the set-up may still use them.
   */
  unlisted: Entry[];
  definition: Definition;
}

/** What is known of a camera, from which its {@link Description} is made. */
export interface Described {
  id: string;
  config: CameraConfig;
  userDefinition: UserDefinition | undefined;
  device: DeviceInfo | null;
  formats: Format[];
  parameters: Record<string, ParameterDeclaration>;
  codec: Codec | undefined;
  bitrateIsFixed: boolean;
  /** Given if another camera has the same name. */
  componentId?: number;
}

/** Works out a camera's names, parameters and definition file. */
export function describeCamera(camera: Described): Description {
  const { id, config, userDefinition, device, formats, parameters, codec, componentId } = camera;
  const plain = nameplate(id, config.name, device);
  const names = componentId ? distinguish(plain, id, componentId) : plain;
  const all = parameterTable({ parameters, formats, stream: { ...config.stream, codec } });
  // Clients wait for every parameter that a user's file names.
  const unlisted = all.filter(({ source, name }) =>
    source === "bitrate" && camera.bitrateIsFixed && !userDefinition?.types.has(name)
  );
  const table = all.filter((entry) => !unlisted.includes(entry));
  return userDefinition
    ? { ...names, unlisted, table: followUserDefinition(table, userDefinition), definition: userDefinition }
    : { ...names, unlisted, table, definition: generateDefinition(names, table) };
}
