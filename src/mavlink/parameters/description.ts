import type { DeviceInfo, Format, ParameterDeclaration } from "../../camera/plugin.ts";
import type { CameraConfig } from "../../config/schema.ts";
import { type Definition, generateDefinition, type Nameplate, nameplate } from "./definition.ts";
import { type Entry, parameterTable } from "./table.ts";
import { followUserDefinition, type UserDefinition } from "./user-definition.ts";

/** All that clients read once about a camera, and then keep. */
export interface Description extends Nameplate {
  table: Entry[];
  definition: Definition;
}

export interface Described {
  id: string;
  config: CameraConfig;
  userDefinition: UserDefinition | undefined;
  device: DeviceInfo | null;
  formats: Format[];
  parameters: Record<string, ParameterDeclaration>;
}

export function describeCamera({ id, config, userDefinition, device, formats, parameters }: Described): Description {
  const names = nameplate(id, config.name, device);
  const table = parameterTable({ parameters, formats, stream: config.stream ?? {} });
  return userDefinition
    ? { ...names, table: followUserDefinition(table, userDefinition), definition: userDefinition }
    : { ...names, table, definition: generateDefinition(names, table) };
}
