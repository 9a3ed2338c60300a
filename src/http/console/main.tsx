import { render } from "preact";
import type { Health } from "../../client/server.ts";

fetch("/health").then((reply) => reply.json()).then(({ cameras }: Health) =>
  render(<h1>{cameras.ready} of {cameras.total} cameras are ready</h1>, document.body)
);
