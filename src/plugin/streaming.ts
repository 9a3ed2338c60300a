// The part of the plugin contract that concerns streaming.
import type { Codec } from "../model/stream.ts";
import type { Bin } from "../native/mod.ts";

export type { Codec };

/** A way to send a camera's stream somewhere. The server encodes, queues, watches and retries. */
export interface OutputKind {
  /** @default all */
  codecs?: Codec[];
  /** Throws what is wrong with a URL. URLs come over the network too, so trust nothing in one. */
  check?(url: URL): void;
  /** Called for each attempt. */
  open(target: { url: URL; codec: Codec; camera: string }): OpenOutput | Promise<OpenOutput>;
}

/** One attempt to send. */
export interface OpenOutput {
  /** A GStreamer description that takes byte-stream H.264 or H.265, or JPEG, and ends in a sink. */
  description: string;
  /** Called before the description's pipeline starts. It must not dispose it. */
  attach?(pipeline: Bin): void | Promise<void>;
  /** A count that grows while it really sends. @default the frames that the description has taken */
  progress?(pipeline: Bin): number;
  /** It copes with a gap or a new size. Otherwise it is opened anew after one. */
  seamless?: boolean;
  /** For a kind that viewers fetch: serves its files under the output's URL, to those who have access. */
  files?: { entry: string; serve(name: string): Response | undefined | Promise<Response | undefined> };
  /** Called after its pipeline has stopped. */
  close?(): void | Promise<void>;
}

/** An RTSP path with a pipeline of its own for each viewer. */
export interface CustomStream {
  /**
   * A description that ends in a payloader named `pay0`. Its `appsrc name=mysrc`, if it has one, is fed the camera's raw
   * frames. The query comes from the viewer: check it, and throw to refuse. It may be called more than once.
   */
  describe(query: Record<string, string>): string;
  /** Called when a viewer's pipeline has been made. What it returns is called when the viewer has gone. */
  opened?(query: Record<string, string>): (() => void) | void;
}
