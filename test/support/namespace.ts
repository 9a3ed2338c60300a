import { output, Process } from "./process.ts";
import { until } from "./wait.ts";

/**
 * Two hosts, 192.0.2.1 and 192.0.2.2, in network namespaces of their own with a cable between them. Each is a command
 * prefix. It needs no root.
 */
export async function twoHosts() {
  await using owned = new AsyncDisposableStack();
  const hold = async (prefix: string[]) => {
    const holder = owned.use(new Process(prefix[0], [...prefix.slice(1), "sh", "-c", "echo up; exec sleep 600"]));
    await until("a namespace", () => holder.stdout || holder.status);
    if (holder.status) throw new Error(`cannot make a network namespace: ${holder.stderr}`);
    return { pid: holder.pid, enter: ["nsenter", "--preserve-credentials", "-U", "-n", "-t", `${holder.pid}`] };
  };
  const drone = await hold(["unshare", "-Urn"]);
  const ground = await hold([...drone.enter, "unshare", "-n"]);
  const ip = ({ enter }, text: string) => output(enter[0], ...enter.slice(1), "ip", ...text.split(" "));
  await ip(drone, `link add cable type veth peer name cable netns ${ground.pid}`);
  for (const [index, host] of [drone, ground].entries()) {
    for (const text of [`address add 192.0.2.${index + 1}/24 dev cable`, "link set cable up", "link set lo up"]) {
      await ip(host, text);
    }
  }
  const held = owned.move();
  return { drone: drone.enter, ground: ground.enter, [Symbol.asyncDispose]: () => held.disposeAsync() };
}
