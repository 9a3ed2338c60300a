// PARAM_EXT: list, read, set, and news of changes.
import { messageOf, Refusal } from "../../base/errors.ts";
import { showValue } from "../../base/issues.ts";
import { within } from "../../base/time.ts";
import type { CameraComponent } from "../camera-component.ts";
import { PROGRESS_AFTER_MS } from "../commands.ts";
import type { Peer } from "../links/peer.ts";
import { holdsValue, presentValues, writeValue } from "../parameters/access.ts";
import type { Entry } from "../parameters/table.ts";
import { pack, TYPES, unpack, type Value } from "../parameters/values.ts";
import { common } from "../wire/dialect.ts";
import { encode, type Message, rawField } from "../wire/message.ts";

const { ParamAck, ParamExtAck, ParamExtRequestList, ParamExtRequestRead, ParamExtSet, ParamExtValue } = common;

/** Automatic modes change values unseen, so the device is asked again when they are older than this. */
const FRESH_MS = 1000;
const MAX_REFRESH_WAIT_MS = 200;
const NO_INDEX = 0xffff;

/** Lets clients list, read and set the camera's parameters, and tells them of changes. */
export function parameters(self: CameraComponent): void {
  const { camera, component } = self;
  const find = (name: string) =>
    [...self.description.table, ...self.description.unlisted].find((entry) => entry.name === name);

  /** Each value is read as it leaves, so that a slow list never undoes a later change. */
  function* values(names: string[]): Generator<Message> {
    for (const name of names) {
      const { table } = self.description;
      const entry = find(name);
      if (!entry) continue;
      yield encode(ParamExtValue, {
        ...valueFields(name, TYPES[entry.type], presentValues(self)(entry)),
        paramCount: table.length,
        paramIndex: table.includes(entry) ? table.indexOf(entry) : NO_INDEX,
      });
    }
  }

  let refreshed: { atMs: number; done: Promise<unknown> } | undefined;
  function refresh(): Promise<unknown> {
    if (!refreshed || performance.now() - refreshed.atMs > FRESH_MS) {
      const done = within(MAX_REFRESH_WAIT_MS, "reading", () => camera.parameters.read()).catch(() => {});
      refreshed = { atMs: performance.now(), done };
    }
    return refreshed.done;
  }

  component.on(ParamExtRequestList, async (_, { peer, sender }) => {
    await refresh();
    const names = self.description.table.map(({ name }) => name);
    component.sendBulk(peer, values(names), `list ${sender.system} ${sender.component}`);
  });

  component.on(ParamExtRequestRead, async ({ paramId, paramIndex }, { peer }) => {
    await refresh();
    const entry = paramIndex < 0 ? find(paramId) : self.description.table[paramIndex];
    // The protocol has no answer for a parameter that does not exist.
    if (!entry) return component.explain(`there is no parameter ${paramIndex < 0 ? showValue(paramId) : paramIndex}`);
    for (const message of values([entry.name])) component.send(peer, message);
  });

  /** The writes under way, by name and value, with all who wait for each. */
  const pending = new Map<string, Set<Peer>>();
  component.on(ParamExtSet, async ({ paramId, paramType, targetComponent }, { peer }, frame) => {
    const entry = find(paramId);
    const value = unpack(paramType, rawField(ParamExtSet, frame, "paramValue"));
    const acknowledge = (to: Peer, paramResult: number) => {
      const held = entry ? valueFields(paramId, TYPES[entry.type], presentValues(self)(entry)) : { paramId, paramType };
      component.send(to, encode(ParamExtAck, { ...held, paramResult }), "urgent");
    };
    if (!entry && targetComponent === 0) return;
    const key = `${paramId} ${value}`;
    const alreadyWaiting = pending.get(key);
    if (alreadyWaiting) {
      alreadyWaiting.add(peer);
      return acknowledge(peer, ParamAck.IN_PROGRESS);
    }
    const waiting = new Set([peer]);
    pending.set(key, waiting);
    const timer = setTimeout(() => acknowledge(peer, ParamAck.IN_PROGRESS), PROGRESS_AFTER_MS);
    const result = await write(entry, value).then(() => ParamAck.ACCEPTED, (error) => {
      component.explain(`parameter ${showValue(paramId)} was not set: ${messageOf(error)}`);
      // After "failed" QGroundControl tries again and goes on showing the value, so that is only for what may pass.
      const final = error instanceof Refusal && ["invalid", "conflict", "unsupported"].includes(error.kind);
      return final ? ParamAck.VALUE_UNSUPPORTED : ParamAck.FAILED;
    });
    clearTimeout(timer);
    pending.delete(key);
    for (const to of waiting) acknowledge(to, result);
  });

  async function write(entry: Entry | undefined, value: Value | undefined): Promise<void> {
    if (!entry) throw new Refusal("invalid", "there is no such parameter");
    if (value === undefined) throw new Refusal("invalid", "its type is unknown");
    // What is held may have drifted, and a write of the value last seen would then be skipped.
    await refresh();
    const isOnlyWrite = [...pending.keys()].filter((key) => key.startsWith(`${entry.name} `)).length === 1;
    if (!isOnlyWrite || !holdsValue(self, entry, value)) await writeValue(self, entry, value);
  }

  const snapshot = () => {
    const valueOf = presentValues(self);
    return new Map(self.description.table.map((entry) => [entry.name, valueOf(entry)]));
  };
  let published = snapshot();
  let missing = "";
  self.onChange(({ type }) => {
    if (type !== "parameters" && type !== "stream" && type !== "mode") return;
    const before = published;
    published = snapshot();
    const changed = [...published.keys()].filter((name) =>
      before.has(name) && before.get(name) !== published.get(name)
    );
    if (changed.length > 0) {
      for (const peer of component.network.audience()) component.sendBulk(peer, values(changed), `news ${changed}`);
    }
    if (type !== "parameters") return;
    const absent = [...self.setup.userDefinition?.types.keys() ?? []].filter((name) => !find(name)).join(", ");
    if (absent && absent !== missing) {
      component.log.warn(`its definition file names parameters that it lacks, for which clients will wait: ${absent}`);
    }
    missing = absent;
  });
}

function valueFields(paramId: string, paramType: number, value: Value) {
  return { paramId, paramType, paramValue: pack(paramType, value) };
}
