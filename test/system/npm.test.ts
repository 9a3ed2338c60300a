import assert from "node:assert/strict";
import { output, tempFolder } from "../support/process.ts";
import { fixture, ROOT, TestServer } from "../support/server.ts";
import { assertStreams, CAMERA, offlineTask, slowly } from "../support/shipped.ts";

/** Installs a package into a new project. */
async function npmInstall(folder: string, what: string) {
  await Deno.mkdir(folder);
  await Deno.writeTextFile(`${folder}/package.json`, "{}");
  await slowly(["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", what], { cwd: folder });
}

async function npmPack(source: string, folder: string) {
  await slowly(["npm", "pack", "--pack-destination", folder], { cwd: source });
  return `${folder}/${[...Deno.readDirSync(folder)].find(({ name }) => name.endsWith(".tgz"))!.name}`;
}

Deno.test("the npm library passes tsc, and works from Node against a running server", async () => {
  await using temp = await tempFolder();
  assert.match(await offlineTask(temp.path, "npm", "--out", temp.path), /JSR is out of reach[^]*by deno pack/);
  const cwd = `${temp.path}/user`;
  await npmInstall(cwd, await npmPack(`${temp.path}/npm`, temp.path));
  await Deno.copyFile(fixture("library-user.mts"), `${cwd}/main.mts`);
  const options = "--strict --module nodenext --target es2022 --lib es2022 --types node --skipDefaultLibCheck".split(
    " ",
  );
  const tsc = ["node", `${ROOT}/node_modules/typescript/lib/tsc.js`, "--typeRoots", `${ROOT}/node_modules/@types`];
  await slowly([...tsc, ...options, "main.mts"], { cwd });
  await using server = await TestServer.start(CAMERA);
  await server.ready("front");
  assert.deepEqual(
    JSON.parse(await output("node", `${cwd}/main.mjs`, server.url)),
    { state: "ready", kind: "photo", status: 404, magic: [0xff, 0xd8] },
  );
});

Deno.test("the tarball of npm pack installs a command that streams", async () => {
  await using temp = await tempFolder();
  await npmInstall(`${temp.path}/user`, await npmPack(ROOT, temp.path));
  await assertStreams(`${temp.path}/user`, "node_modules/.bin/camera-manager");
});

Deno.test("npm installs a command that streams from a git repository", async () => {
  await using temp = await tempFolder();
  // Of the files as they are now, committed or not.
  const git = ["git", `--git-dir=${temp.path}/repository.git`];
  await slowly([...git, "init", "--bare"]);
  await slowly([...git, `--work-tree=${ROOT}`, "add", "--all"]);
  const author = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgSign=false"];
  await slowly([...git, `--work-tree=${ROOT}`, ...author, "commit", "--no-verify", "--message=test"]);
  await npmInstall(`${temp.path}/user`, `git+file://${temp.path}/repository.git`);
  await assertStreams(`${temp.path}/user`, "node_modules/.bin/camera-manager");
});
