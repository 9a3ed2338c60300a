import { type Browser, chromium } from "playwright-core";
import { tempFolder } from "./process.ts";

interface Options {
  /** A program and arguments that run the browser, such as a host of `twoHosts`. */
  wrapper?: string[];
  /** Hide WebRTC's addresses behind mDNS names, as browsers do. That multicasts, so it needs a namespace. */
  mdns?: boolean;
}

/** The machine's Chromium, which talks to nobody but the servers that a test names. Dispose it with `await using`. */
export async function launchChromium({ wrapper = [], mdns = false }: Options = {}): Promise<Browser> {
  if (mdns && wrapper.length === 0) throw new Error("mDNS is only for a browser in a network namespace");
  const program = Deno.env.get("PATH")!.split(":")
    .flatMap((folder) => [`${folder}/chromium`, `${folder}/chromium-browser`]).find(exists);
  if (!program) throw new Error("chromium is not on PATH; scripts/test installs it");
  await using folder = await tempFolder();
  const script = `${folder.path}/chromium`;
  const words = [...wrapper, program].map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  await Deno.writeTextFile(script, `#!/bin/sh\nexec ${words.join(" ")} "$@"\n`, { mode: 0o755 });
  // Only the last list of features counts, so this one repeats those of Playwright's that reach for the network.
  const features = ["MediaRouter", "DialMediaRouteProvider", "OptimizationHints", "Translate", "HttpsUpgrades"];
  const hosts = ["127.0.0.1", "localhost", ...wrapper.length > 0 ? ["192.0.2.1"] : []];
  return await chromium.launch({
    executablePath: script,
    timeout: 120_000,
    args: [
      ...["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
      ...["--disable-sync", "--no-proxy-server"],
      `--host-resolver-rules=MAP * ~NOTFOUND, ${hosts.map((host) => `EXCLUDE ${host}`).join(", ")}`,
      `--disable-features=${[...features, ...mdns ? [] : ["WebRtcHideLocalIpsWithMdns"]]}`,
      ...mdns ? [] : ["--allow-loopback-in-peer-connection"],
    ],
  });
}

/** Runs the body of an async function in a page on loopback, in real Chromium, and gives what it returns. */
export async function inChromium(code: string) {
  await using site = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response("<!doctype html>", { headers: { "content-type": "text/html" } }),
  );
  await using browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${site.addr.port}/`);
  return await page.evaluate(`Promise.race([
    (async () => { ${code} })(),
    new Promise((_, reject) => setTimeout(() => reject(new Error("the page gave no result in 60 s")), 60_000)),
  ])`);
}

function exists(path: string) {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}
