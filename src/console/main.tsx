import { render } from "preact";
import { App } from "./app.tsx";
import { connectWhileVisible } from "./state/connection.ts";
import { followTheme } from "./theme.ts";

connectWhileVisible();
followTheme();
render(<App />, document.body);
