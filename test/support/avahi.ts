import { output, Process, tempFolder } from "./process.ts";
import { until } from "./wait.ts";

const BUS_CONFIG = `<busconfig>
  <type>system</type>
  <listen>unix:path=/run/dbus/system_bus_socket</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
  LIMITS
</busconfig>`;

/** Gives one of `twoHosts()` a /run of its own, in which to start a real system bus and a real Avahi. */
export async function avahiHost(network: string[], hostName: string, lifetimeS = 7200) {
  await using owned = new AsyncDisposableStack();
  const { path: folder } = owned.use(await tempFolder());
  // The namespace has one user, and avahi-daemon insists on a folder that belongs to "avahi".
  await Deno.writeTextFile(`${folder}/passwd`, "root:x:0:0::/:/bin/sh\navahi:x:0:0::/:/bin/false\n");
  await Deno.writeTextFile(`${folder}/group`, "root:x:0:\navahi:x:0:\n");
  const script = `mount -t tmpfs none /run; mkdir /run/dbus; mount -t tmpfs none /etc/avahi
    mount --bind "$0/passwd" /etc/passwd; mount --bind "$0/group" /etc/group; echo up; exec sleep ${lifetimeS}`;
  const holder = owned.use(
    new Process(network[0]!, [...network.slice(1), "unshare", "-m", "sh", "-ec", script, folder]),
  );
  await until("a mount namespace", () => holder.stdout || holder.status);
  if (holder.status) throw new Error(`cannot make a mount namespace: ${holder.stderr}`);

  const enter = [
    ...["nsenter", "--preserve-credentials", "-U", "-n", "-m", "-t", `${holder.pid}`],
    ...["env", "-u", "DBUS_SYSTEM_BUS_ADDRESS", `PATH=${Deno.env.get("PATH")}:/usr/sbin`],
  ];
  const held = owned.move();
  const spawn = (...command: string[]) => held.use(new Process(enter[0]!, [...enter.slice(1), ...command]));
  async function start(ready: RegExp, ...command: string[]) {
    const process = spawn(...command);
    await until(`${command[0]} to start`, () => process.status || ready.test(process.stdout + process.stderr));
    if (process.status) throw new Error(`${command[0]} ended: ${process.stderr}`);
    return process;
  }

  return {
    enter,
    start,
    run: (...command: string[]) => output(enter[0]!, ...enter.slice(1), ...command),
    async startBus(limits = "") {
      await Deno.writeTextFile(`${folder}/bus.conf`, BUS_CONFIG.replace("LIMITS", limits));
      return await start(/^unix:/, "dbus-daemon", "--nofork", "--print-address", `--config-file=${folder}/bus.conf`);
    },
    async startAvahi(publish = "") {
      const config = `[server]\nhost-name=${hostName}\nuse-ipv6=no\n[publish]\npublish-aaaa-on-ipv4=no\n${publish}\n`;
      await Deno.writeTextFile(`${folder}/avahi.conf`, config);
      const flags = ["--no-drop-root", "--no-chroot", "--no-rlimits", "-f", `${folder}/avahi.conf`];
      return await start(/Network interface enumeration completed/, "avahi-daemon", ...flags);
    },
    /** Runs avahi-browse. The result gives the services that are now on the cable, by "TYPE NAME". */
    browse() {
      const browsers = ["_rtsp._udp", "_rtsp._tcp", "_http._tcp"].map((type) => spawn("avahi-browse", "-rpk", type));
      return () => parseServices(browsers.map(({ stdout }) => stdout.slice(0, stdout.lastIndexOf("\n") + 1)).join(""));
    },
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}

function parseServices(text: string) {
  const services: Record<string, object> = {};
  for (const line of text.split("\n")) {
    const [event, link, , escaped = "", type, , host, address, port, txt = ""] = line.split(";");
    if (link !== "cable") continue;
    const name = escaped.replace(/\\(\d{3})/g, (_, code) => String.fromCharCode(Number(code)));
    if (event === "-") delete services[`${type} ${name}`];
    if (event === "=") {
      services[`${type} ${name}`] = { host, address, port: Number(port), txt: txt.slice(1, -1).split('" "').sort() };
    }
  }
  return services;
}
