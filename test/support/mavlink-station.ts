// The other end of a link: a ground station or an autopilot.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import { cString, pack, packValue, signingTime, unpack } from "./mavlink-codec.ts";

const TIMEOUT_MS = 15_000;

/** Asks again and again, until the answer is truthy. */
export async function eventually(what, probe) {
  for (const deadline = performance.now() + TIMEOUT_MS; performance.now() < deadline;) {
    const result = await probe();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  assert.fail(`timed out waiting for ${what}`);
}

export class Station {
  /** Everything that has arrived, in order. */
  log = [];
  closed = false;
  onMessage = (_message) => {};
  #taken = new Set();
  #rest = Buffer.alloc(0);
  #failure;
  #wake = new Set();
  #time = 0;

  constructor(write, close, { system = 255, component = 190, target = [1, 100], key } = {}) {
    Object.assign(this, { write, close, system, component, target, key });
  }

  /** With no `port` it answers whoever spoke last. */
  static async udp({ port, host = "127.0.0.1", bind = { address: "127.0.0.1", port: 0 }, ...options } = {}) {
    const socket = createSocket(bind.address.includes(":") ? "udp6" : "udp4");
    await new Promise((resolve) => socket.bind(bind, resolve));
    let to = { port, address: host };
    // Deno would let datagrams overtake each other.
    let sending = Promise.resolve();
    const write = (bytes) =>
      sending = sending.then(() => new Promise((sent) => socket.send(bytes, to.port, to.address, sent)));
    const station = new Station(
      write,
      () => sending.then(() => new Promise((resolve) => socket.close(resolve))),
      options,
    );
    socket.on("message", (bytes, from) => {
      if (!port) to = from;
      station.feed(bytes);
    });
    return Object.assign(station, { port: socket.address().port });
  }

  /** Over a TCP connection, or anything else with streams. */
  static over({ readable, writable }, close, options) {
    const writer = writable.getWriter();
    const reading = async () => {
      for await (const bytes of readable) station.feed(bytes);
    };
    const station = new Station((bytes) => writer.write(bytes).catch(() => {}), async () => {
      await Promise.try(close).catch(() => {});
      await done;
    }, options);
    const done = reading().catch(() => {}).then(() => station.closed = true);
    return station;
  }

  static async tcp(port, { host = "127.0.0.1", ...options } = {}) {
    const connection = await Deno.connect({ hostname: host, port });
    connection.setNoDelay(true);
    return Station.over(connection, () => connection.close(), options);
  }

  /** Makes a pseudo-terminal at `path`. It is left in cooked mode, which the server must turn off. */
  static serial(path, options) {
    let child;
    try {
      child = new Deno.Command("socat", { args: [`pty,link=${path}`, "stdio"], stdin: "piped", stdout: "piped" })
        .spawn();
    } catch (cause) {
      throw new Error("cannot run socat; run: apt-get install socat", { cause });
    }
    return Station.over({ readable: child.stdout, writable: child.stdin }, () => (child.kill(), child.status), options);
  }

  feed(bytes) {
    try {
      const { messages, rest } = unpack(Buffer.concat([this.#rest, bytes]), this.key);
      this.#rest = rest;
      this.log.push(...messages);
      messages.forEach(this.onMessage);
    } catch (error) {
      this.#failure = error;
    }
    for (const wake of this.#wake) wake();
  }

  frame(name, fields, header) {
    const sign = this.key && { key: this.key, time: this.#time = Math.max(this.#time + 1, signingTime()) };
    return pack(name, fields, { system: this.system, component: this.component, sign, ...header });
  }

  send(name, fields, header) {
    return this.write(this.frame(name, fields, header));
  }

  get targetFields() {
    return { target_system: this.target[0], target_component: this.target[1] };
  }

  /** The first message of that kind that passes the test and has not been taken yet. */
  async next(kind, test = () => true) {
    const { promise, resolve, reject } = Promise.withResolvers();
    const look = () => {
      if (this.#failure) return reject(this.#failure);
      const found = this.log.find((message) => message.kind === kind && !this.#taken.has(message) && test(message));
      if (!found) return;
      this.#wake.delete(look);
      this.#taken.add(found);
      resolve(found);
    };
    const timer = setTimeout(() => reject(new Error(`no ${kind} came that passes ${test}`)), TIMEOUT_MS);
    this.#wake.add(look);
    look();
    return await promise.finally(() => (clearTimeout(timer), this.#wake.delete(look)));
  }

  /** What has arrived of that kind and has not been taken. */
  untaken(kind) {
    return this.log.filter((message) => message.kind === kind && !this.#taken.has(message));
  }

  skipAll() {
    for (const message of this.log) this.#taken.add(message);
  }

  /** `unused` fills the parameters that are not given. */
  commandFields(command, params = [], { unused = 0, ...fields } = {}) {
    const all = Array.from({ length: 7 }, (_, index) => [`param${index + 1}`, params[index] ?? unused]);
    return { ...this.targetFields, command, ...Object.fromEntries(all), ...fields };
  }

  async finalAck(command) {
    const ack = await this.next("COMMAND_ACK", (ack) => ack.command === command && ack.result !== 5);
    assert.deepEqual([ack.target_system, ack.target_component], [this.system, this.component]);
    return ack;
  }

  /** Gives the final result. */
  async command(command, params, options) {
    this.send("COMMAND_LONG", this.commandFields(command, params, options));
    return (await this.finalAck(command)).result;
  }

  /** Sends a command that must be accepted, and gives the message that follows the acknowledgement. */
  async ask(kind, command, params, options) {
    this.send("COMMAND_LONG", this.commandFields(command, params, options));
    const ack = await this.finalAck(command);
    assert.equal(ack.result, 0);
    const position = this.log.indexOf(ack);
    return await this.next(kind, (found) => found.component === ack.component && this.log.indexOf(found) > position);
  }

  /** When this returns, all that was sent before has had its quick answers. */
  async settle() {
    assert.equal(await this.command(31010), 3);
  }

  readParameter(param_id) {
    const position = this.log.length;
    this.send("PARAM_EXT_REQUEST_READ", { ...this.targetFields, param_id, param_index: -1 });
    return this.next(
      "PARAM_EXT_VALUE",
      (got) => cString(got.param_id) === param_id && this.log.indexOf(got) >= position,
    );
  }

  async listParameters() {
    this.skipAll();
    this.send("PARAM_EXT_REQUEST_LIST", this.targetFields);
    const values = [await this.next("PARAM_EXT_VALUE", ({ param_index }) => param_index === 0)];
    for (let index = 1; index < values[0].param_count; index++) {
      values.push(await this.next("PARAM_EXT_VALUE", ({ param_index }) => param_index === index));
    }
    return values;
  }

  setParameter(param_id, param_type, value) {
    this.send("PARAM_EXT_SET", {
      ...this.targetFields,
      param_id,
      param_type,
      param_value: packValue(param_type, value),
    });
    return this.next("PARAM_EXT_ACK", (ack) => cString(ack.param_id) === param_id && ack.param_result !== 3);
  }

  #ftpSequence = 65530;

  sendFtp(opcode, { data = "", size = data.length, offset = 0, session = 0 } = {}) {
    const payload = Buffer.alloc(251);
    const sequence = this.#ftpSequence = this.#ftpSequence + 1 & 0xffff;
    payload.writeUInt16LE(sequence);
    payload.set([session, opcode, size], 2);
    payload.writeUInt32LE(offset, 8);
    payload.write(data, 12);
    this.send("FILE_TRANSFER_PROTOCOL", { ...this.targetFields, payload });
  }

  /** The reply that is next in sequence. */
  async ftpReply() {
    const { payload, target_system, target_component } = await this.next("FILE_TRANSFER_PROTOCOL");
    assert.deepEqual([target_system, target_component], [this.system, this.component]);
    assert.equal(payload.readUInt16LE(), this.#ftpSequence = this.#ftpSequence + 1 & 0xffff);
    const [session, opcode, size, request, last] = payload.subarray(2);
    const data = payload.subarray(12, 12 + size);
    return { session, request, last, offset: payload.readUInt32LE(8), data, error: opcode === 128 ? 0 : data[0] };
  }

  ftp(opcode, options) {
    this.sendFtp(opcode, options);
    return this.ftpReply();
  }

  /** As QGroundControl does: in bursts, until it is told that the file has ended. */
  async download(path) {
    const { session, data: length, error } = await this.ftp(4, { data: path });
    assert.equal(error, 0);
    let file = Buffer.alloc(0);
    for (let reply = { last: 1 }; file.length <= length.readUInt32LE();) {
      if (reply.last) this.sendFtp(15, { session, offset: file.length, size: 239 });
      reply = await this.ftpReply();
      if (reply.error === 6) break;
      assert.deepEqual([reply.error, reply.request, reply.offset], [0, 15, file.length]);
      file = Buffer.concat([file, reply.data]);
    }
    assert.equal(file.length, length.readUInt32LE());
    assert.equal((await this.ftp(2)).error, 0);
    return file.toString();
  }

  async [Symbol.asyncDispose]() {
    const { close } = this;
    this.close = () => {};
    await close();
    if (this.#failure) throw this.#failure;
  }
}
