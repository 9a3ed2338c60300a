// deno task deb [--target x86_64|aarch64] [--out FOLDER]
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../../package.json" with { type: "json" };
import { NOTICES, writeApp } from "./app.ts";
import { DIST, main, ROOT, run, say, template, workFolder } from "./build.ts";
import { architectureNamed } from "./runtime.ts";

const APP = "usr/lib/camera-manager";
const DOCS = `usr/share/doc/${manifest.name}`;
const CONFIGURATION = "etc/camera-manager/camera-manager.toml";

const COPIES = {
  [CONFIGURATION]: "scripts/package/service/camera-manager.toml",
  "lib/systemd/system/camera-manager.service": "scripts/package/service/camera-manager.service",
  "lib/udev/rules.d/60-camera-manager.rules": "scripts/package/service/camera-manager.rules",
  "usr/lib/sysusers.d/camera-manager.conf": "scripts/package/service/sysusers.conf",
  [`${DOCS}/README.md`]: "README.md",
  [`${DOCS}/docs`]: "docs",
  DEBIAN: "scripts/package/debian",
};

await main(async () => {
  const { values } = parseArgs({ options: { target: { type: "string" }, out: { type: "string", default: DIST } } });
  const architecture = architectureNamed(values.target);
  await using work = await workFolder();
  const place = async (path: string) => {
    await Deno.mkdir(dirname(join(work.path, path)), { recursive: true });
    return join(work.path, path);
  };
  const shell = (script: string) => run("bash", ["-ec", script], { cwd: work.path, env: { root: ROOT } });

  // Unpacked, so that no user needs a copy of their own.
  await writeApp(await place(APP), architecture);
  for (const [to, from] of Object.entries(COPIES)) await run("cp", ["-r", join(ROOT, from), await place(to)]);
  await Deno.symlink("../lib/camera-manager/camera-manager", await place("usr/bin/camera-manager"));
  await Deno.symlink("camera-manager", await place("usr/bin/dcm"));
  await shell(`cat ${APP}/LICENSE ${APP}/${NOTICES} >${DOCS}/copyright`);

  // In Debian's order, a version with a tilde comes before its release.
  const version = manifest.version.replace("-", "~");
  const packages = await shell('source "$root/scripts/install"; echo "${runtime_packages[@]}"');
  const control = await template("debian/control", {
    VERSION: version,
    ARCHITECTURE: architecture.debian,
    BOARD: architecture.name === "aarch64" ? "gstreamer1.0-libcamera" : "va-driver-all",
    KILOBYTES: parseInt(await shell("du -sk --apparent-size .")),
    GSTREAMER: packages.trim().replaceAll(" ", ", ").replace("libgstreamer1.0-0", "$& (>= 1.20)"),
  });
  await Deno.writeTextFile(await place("DEBIAN/control"), control);
  await Deno.writeTextFile(await place("DEBIAN/conffiles"), `/${CONFIGURATION}\n`);
  await shell("find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums; chmod -R u=rwX,go=rX,a-s .");

  await Deno.mkdir(values.out, { recursive: true });
  const output = resolve(values.out, `${manifest.name}_${version}_${architecture.debian}.deb`);
  await run("dpkg-deb", ["--root-owner-group", "-Zzstd", "-z6", "--build", work.path, output]);
  say(`wrote ${output}`);
});
