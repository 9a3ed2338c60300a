// Topics, partitions and the ids that come from them.

/** With its slash, an id of this length still fits in the name of an mDNS service. */
const MAX_ID = 62;
const MAX_NAME = 1024;
const RULE = `1 to ${MAX_NAME} characters, with no space, "@", "~", "//" or ":="`;

/** Whether Gazebo takes the text as the name of a topic or a partition. */
export function isName(text: string): boolean {
  return text.length <= MAX_NAME && /[^/]/.test(text) && !/[\s\p{Cc}@~]|\/\/|:=/u.test(text);
}

/** As Gazebo spells a topic or partition in full: a slash at the start and none at the end. */
export function absolute(name: string): string {
  return `/${name.replace(/^\/|\/$/g, "")}`;
}

/** The absolute topic that a `gazebo:` source names. It throws if that is no valid name. */
export function topicOf(source: string): string {
  const topic = source.slice("gazebo:".length);
  if (isName(topic)) return absolute(topic);
  throw new Error(`a topic has ${RULE}, as in gazebo:/camera; got ${JSON.stringify(source)}`);
}

/** The partition that GZ_PARTITION or IGN_PARTITION names. Undefined leaves Gazebo's default, HOST:USER. */
export function chosenPartition(): string | undefined {
  for (const variable of ["GZ_PARTITION", "IGN_PARTITION"]) {
    const partition = Deno.env.get(variable);
    if (!partition) continue;
    if (isName(partition)) return partition;
    throw new Error(`${variable} must have ${RULE}; got ${JSON.stringify(partition)}`);
  }
}

/** The id of a topic's camera. If the id cannot spell the whole topic, a hash in it keeps topics apart. */
export function idOf(topic: string): string {
  const spelled = `gazebo${topic.replaceAll("/", "-")}`;
  if (/^[a-z0-9_/]+$/.test(topic) && spelled.length <= MAX_ID) return spelled;
  const [, model, sensor] = /\/model\/([^/]+)\/.*\/sensor\/(.+)/.exec(topic) ?? [];
  const gist = (model ? `/${model}/${sensor}` : topic).toLowerCase().replace(/[^a-z0-9_]+/g, "-");
  const hash = new TextEncoder().encode(topic).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return `${`gazebo${gist}`.slice(0, MAX_ID - 9)}-${(hash >>> 0).toString(16).padStart(8, "0")}`;
}
