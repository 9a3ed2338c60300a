import type { MessageType } from "../wire/dialect.ts";
import type { Identity } from "../wire/frame.ts";
import type { Message } from "../wire/message.ts";

/** Reads whom messages are addressed to, without decoding them. */
export class Targets {
  readonly #offsets = new Map<number, { system: number; component: number | undefined }>();

  constructor(types: MessageType<object>[]) {
    for (const { MSG_ID, MSG_NAME, FIELDS } of types) {
      const offsetOf = (name: string) => FIELDS.find((field) => field.name === name)?.offset;
      const system = offsetOf(MSG_NAME === "MANUAL_CONTROL" ? "target" : "targetSystem");
      if (system !== undefined) this.#offsets.set(MSG_ID, { system, component: offsetOf("targetComponent") });
    }
  }

  /** 0 means every system or component, which is also what a message without such a field means. */
  of({ id, payload }: Message): Identity {
    const offsets = this.#offsets.get(id);
    // MAVLink 2 drops trailing zeros.
    const read = (offset: number | undefined) => offset === undefined ? 0 : payload[offset] ?? 0;
    return { system: read(offsets?.system), component: read(offsets?.component) };
  }
}
