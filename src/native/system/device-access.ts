/** How to get permission to open a device. `usualGroup` is the one that owns its kind, such as `video`. */
export async function permissionRemedy(path: string, usualGroup: string): Promise<string> {
  const info = await Deno.stat(path).catch(() => undefined);
  const groups = await Deno.readTextFile("/etc/group").catch(() => "");
  const group = groups.split("\n").map((line) => line.split(":")).find((fields) => fields[2] === `${info?.gid}`)?.[0];
  const groupMayOpen = ((info?.mode ?? 0) & 0o060) === 0o060;
  if (group && group !== "root" && groupMayOpen) {
    return `add this user to the "${group}" group (sudo usermod -aG ${group} $USER) and log in again`;
  }
  const commands = `sudo chgrp ${usualGroup} ${path}; sudo chmod g+rw ${path}`;
  return `let the "${usualGroup}" group read and write it (${commands}) and join that group`;
}
