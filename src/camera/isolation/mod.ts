// All that the server needs to run drivers in processes of their own. It is loaded when the first one does.
export { openDistant } from "./distant-device.ts";
export { DistantFinders } from "./distant-finder.ts";
export { DriverFailure, DriverHost } from "./process.ts";
export { PassingFinder } from "./passing-finder.ts";
