import type { Board } from "./board.ts";
import { JETSON } from "./jetson.ts";
import { NVIDIA } from "./nvidia.ts";
import { ROCKCHIP } from "./rockchip.ts";
import { V4L2 } from "./v4l2.ts";
import { VA } from "./va.ts";

/** The best first. Jetson's names would also match NVIDIA's, so it comes before. */
export const BOARDS: readonly Board[] = [V4L2, VA, JETSON, NVIDIA, ROCKCHIP];
