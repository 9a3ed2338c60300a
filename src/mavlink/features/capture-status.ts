// CAMERA_CAPTURE_STATUS: on request, and unasked whenever it changes.
import type { CameraComponent } from "../camera-component.ts";
import { BYTES_PER_MIB } from "../capture/storage-watch.ts";
import { common } from "../wire/dialect.ts";
import { bootTimeMs } from "../wire/message.ts";

const { CameraCaptureStatus } = common;

export function captureStatus(self: CameraComponent): void {
  const { camera: { photos, recorder }, requests, storage } = self;
  const state = () => {
    const { running, interval_s } = photos.series;
    return {
      imageStatus: (running ? 2 : 0) + Number(photos.busy),
      videoStatus: Number(recorder.status.state !== "stopped"),
      imageInterval: running ? interval_s ?? 0 : 0,
      imageCount: self.setup.imageLog.count,
    };
  };
  requests.offer(CameraCaptureStatus, {
    legacy: { command: 527 },
    async build() {
      // QGroundControl may lock the shutter at no free space, so that is not said merely for want of an answer.
      const disk = storage.known ?? await storage.read();
      const present = state();
      return [{
        ...present,
        timeBootMs: bootTimeMs(),
        recordingTimeMs: present.videoStatus && recorder.status.elapsed_s * 1000 >>> 0,
        availableCapacity: (disk?.available_bytes ?? 0) / BYTES_PER_MIB,
      }];
    },
  });

  let published = JSON.stringify(state());
  let timer: ReturnType<typeof setTimeout> | undefined;
  // A turn later, so that it follows the acknowledgement.
  const check = () =>
    timer ??= setTimeout(() => {
      timer = undefined;
      const before = published;
      published = JSON.stringify(state());
      if (published !== before) requests.publish(CameraCaptureStatus);
    });
  self.onChange(check);
  self.owned.use(photos.watchBusy(check));
  self.owned.defer(() => clearTimeout(timer));
}
