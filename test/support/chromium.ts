import { Process, tempFolder } from "./process.ts";
import { until } from "./wait.ts";

/** Runs the body of an async function in a page on loopback, in real Chromium, and gives what it returns. */
export async function inChromium(code: string) {
  const page = `<script>(async () => { ${code} })().catch((error) => ({ error: String(error) }))
    .then((result) => fetch("/", { method: "POST", body: JSON.stringify(result) }))</script>`;
  let result;
  await using site = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    if (request.method === "POST") result = await request.json();
    return new Response(page, { headers: { "content-type": "text/html" } });
  });
  await using profile = await tempFolder();
  const program =
    Deno.env.get("PATH")!.split(":").flatMap((folder) => [`${folder}/chromium`, `${folder}/chromium-browser`])
      .find(exists) ?? "chromium";
  await using browser = new Process(program, [
    ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"],
    ...["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    ...Deno.uid() === 0 ? ["--no-sandbox"] : [],
    `--user-data-dir=${profile.path}`,
    `http://127.0.0.1:${site.addr.port}/`,
  ]);
  try {
    return await until("the page's result", () => result, 60_000);
  } finally {
    await browser.end("SIGTERM");
  }
}

function exists(path: string) {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}
