import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { capitalized } from "./format.ts";
import { Gallery } from "./gallery/gallery.tsx";
import { Live } from "./live/live.tsx";
import { Icon, IconButton, type IconName } from "./parts/icon.tsx";
import { Confirmation, Notices } from "./parts/notices.tsx";
import { SignIn } from "./sign-in.tsx";
import { connection } from "./state/connection.ts";
import { useStore } from "./state/store.ts";
import { gpsSummary, mavlinkSummary, storageSummary, type Summary } from "./summaries.ts";
import { System } from "./system.tsx";
import { switchTheme } from "./theme.ts";

const VIEWS = [
  { hash: "#live", name: "Live", icon: "video" },
  { hash: "#gallery", name: "Gallery", icon: "gallery" },
  { hash: "#system", name: "System", icon: "pulse" },
] as const;

/** The whole page: the bar at the top, and the view that the URL's fragment names. */
export function App(): JSX.Element {
  const { state, reason, epoch, storage, mavlink } = useStore(connection);
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    addEventListener("hashchange", () => {
      setHash(location.hash);
      scrollTo(0, 0);
    });
  }, []);
  // The gallery may hold thousands of items, so it is not drawn again for the status that comes each second.
  const gallery = useMemo(() => <Gallery epoch={epoch} />, [epoch]);
  if (state === "locked") return <SignIn reason={reason} />;
  const view = VIEWS.find((view) => view.hash === hash) ?? VIEWS[0];
  return (
    <>
      <header class="top">
        <h1>
          <img src="/console/icon.svg" alt="" width={30} height={30} />
          <span>Camera Manager</span>
        </h1>
        <nav>
          {VIEWS.map(({ hash, name, icon }) => (
            <a key={hash} href={hash} aria-current={hash === view.hash ? "page" : undefined}>
              <Icon name={icon} /> {name}
            </a>
          ))}
        </nav>
        <div class="chips">
          {state === "online" && mavlink && <Chip icon="link" topic="MAVLink" {...mavlinkSummary(mavlink)} />}
          {state === "online" && mavlink?.enabled && <Chip icon="pin" topic="GPS" {...gpsSummary(mavlink)} />}
          {state === "online" && storage && <Chip icon="card" topic="Storage left" {...storageSummary(storage)} />}
          {state === "lost" && (
            <p class="lost" role="alert">
              <Icon name="warning" /> {capitalized(reason ?? "No connection")}. Trying again…
            </p>
          )}
        </div>
        <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
      </header>
      <main>{view.name === "Live" ? <Live /> : view.name === "Gallery" ? gallery : <System />}</main>
      <Notices />
      <Confirmation />
    </>
  );
}

function Chip({ icon, topic, tone, text }: Summary & { icon: IconName; topic: string }): JSX.Element {
  return (
    <a class={`chip ${tone}`} href="#system" title={topic} aria-label={`${topic}: ${text}`}>
      <Icon name={icon} />
      <span>{text}</span>
    </a>
  );
}
