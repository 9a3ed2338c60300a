import type { Scenario } from "../scenario.ts";
import { acknowledgement } from "./acknowledgement.ts";
import { consolePicture } from "./console.ts";
import { cost } from "./cost.ts";
import { delay } from "./delay.ts";
import { geotags } from "./geotags.ts";
import { listing } from "./listing.ts";
import { photos } from "./photos.ts";
import { recording } from "./recording.ts";
import { secondViewer } from "./second-viewer.ts";
import { tunedDelay } from "./tuned-delay.ts";

/** By their names on the command line, in the table's order. */
export const SCENARIOS: Record<string, Scenario> = {
  delay,
  "tuned-delay": tunedDelay,
  "second-viewer": secondViewer,
  console: consolePicture,
  cost,
  photos,
  recording,
  listing,
  acknowledgement,
  geotags,
};
