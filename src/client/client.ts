// Only types come from the schemas, so that a bundle of the client holds no valibot.
import type { Camera, ParameterChange, Parameters } from "../model/camera.ts";
import type {
  DriverSettings,
  NewPhoto,
  NewRecording,
  PhotoSettings,
  Recording,
  Series,
  Still,
  StillChange,
} from "../model/capture.ts";
import type { EventOptions } from "./events.ts";
import type { Mavlink } from "../model/mavlink.ts";
import type { MediaItem, MediaPage, MediaQuery, MediaRange, PhotoRange, Storage } from "../model/media.ts";
import type { Picture, PictureChange } from "../model/picture.ts";
import type { Health, ServerEvent, StatusEvent } from "../model/server.ts";
import type { Output, Stream, StreamChange } from "../model/stream.ts";
import type { Call, CallOptions } from "./transport.ts";
import type { MjpegQuery, SnapshotQuery } from "../model/video.ts";

/** The server's side of a WebRTC session. */
export interface WebRtcAnswer {
  /** SDP, for `setRemoteDescription`. */
  answer: string;
  session: string;
}

/**
 * One method for each operation of `/openapi.json`, by the same name, and a few that build on them. A failure is a
 * `ClientError`. A method that gives a `Response` leaves its body for the caller to read or cancel.
 */
export interface Client {
  /** The whole URL of a path that the server gave, such as a media item's `url`. It holds no token. */
  url(path: string, query?: Call["query"]): string;
  /** Sends any request to such a path, with the token. */
  request(path: string, call?: Call): Promise<Response>;

  getHealth(options?: CallOptions): Promise<Health>;
  getOpenApi(options?: CallOptions): Promise<Record<string, unknown>>;
  /** The API reference, in HTML. */
  getReference(options?: CallOptions): Promise<string>;
  /** In Prometheus's text format. */
  getMetrics(options?: CallOptions): Promise<string>;
  getMavlink(options?: CallOptions): Promise<Mavlink>;
  getStorage(options?: CallOptions): Promise<Storage>;
  /** Each camera's state, then every change. It connects again whenever the connection drops. */
  events(options?: EventOptions): AsyncGenerator<ServerEvent, void>;
  /** The same, and every second the measured rates, the storage and the state of MAVLink. */
  eventsWithStatus(options?: EventOptions): AsyncGenerator<ServerEvent | StatusEvent, void>;
  /** One connection's server-sent events, unparsed. */
  followEvents(options?: CallOptions): Promise<Response>;
  /** In one of the server's own pages: lets `<img>`, `<video>` and downloads in, by a cookie. */
  openSession(options?: CallOptions): Promise<void>;
  closeSession(options?: CallOptions): Promise<void>;

  listCameras(options?: CallOptions): Promise<Camera[]>;
  getCamera(camera: string, options?: CallOptions): Promise<Camera>;
  /** The MAVLink camera definition, in XML. */
  getDefinition(camera: string, options?: CallOptions): Promise<string>;
  getParameters(camera: string, options?: CallOptions): Promise<Parameters>;
  /** Sets all or none. */
  setParameters(camera: string, values: ParameterChange, options?: CallOptions): Promise<Parameters>;
  resetParameters(camera: string, options?: CallOptions): Promise<Parameters>;

  /** How the picture is cut and turned. */
  getPicture(camera: string, options?: CallOptions): Promise<Picture>;
  /** Changes it for stream, recording and photos alike. `null` returns a key to its default. */
  changePicture(camera: string, change: PictureChange, options?: CallOptions): Promise<Picture>;

  getStream(camera: string, options?: CallOptions): Promise<Stream>;
  /** `null` returns a key to its default. */
  changeStream(camera: string, change: StreamChange, options?: CallOptions): Promise<Stream>;
  listOutputs(camera: string, options?: CallOptions): Promise<Output[]>;
  addOutput(camera: string, output: { url: string }, options?: CallOptions): Promise<Output>;
  removeOutput(camera: string, output: string, options?: CallOptions): Promise<void>;
  getOutputFile(camera: string, output: string, name: string, options?: CallOptions): Promise<Response>;

  /** The present picture as a JPEG. Nothing is stored. */
  getSnapshot(camera: string, query?: SnapshotQuery, options?: CallOptions): Promise<Response>;
  /** An endless multipart body. */
  watchMjpeg(camera: string, query?: MjpegQuery, options?: CallOptions): Promise<Response>;
  /** Sends an SDP offer, by WHEP. */
  startWebRtc(camera: string, offer: string, options?: CallOptions): Promise<WebRtcAnswer>;
  /** Adds the ICE candidates of an SDP fragment. */
  trickleWebRtc(camera: string, session: string, fragment: string, options?: CallOptions): Promise<void>;
  /** Fails with the status 404 once the session has ended. */
  checkWebRtc(camera: string, session: string, options?: CallOptions): Promise<void>;
  stopWebRtc(camera: string, session: string, options?: CallOptions): Promise<void>;
  /** What WHEP players ask first. The answer is in the headers. */
  detectWhep(camera: string, options?: CallOptions): Promise<Headers>;
  getWhepOptions(camera: string, options?: CallOptions): Promise<Headers>;

  /** Takes one photo. It is on disk when this resolves. */
  takePhoto(camera: string, settings?: PhotoSettings, options?: CallOptions): Promise<MediaItem>;
  /** Starts a series, given `interval_s`, `distance_m` or a `count` other than 1, and otherwise takes one photo. */
  takePhotos(camera: string, request?: NewPhoto, options?: CallOptions): Promise<MediaItem | Series>;
  getSeries(camera: string, options?: CallOptions): Promise<Series>;
  stopSeries(camera: string, options?: CallOptions): Promise<Series>;
  startRecording(camera: string, settings?: NewRecording, options?: CallOptions): Promise<Recording>;
  getRecording(camera: string, options?: CallOptions): Promise<Recording>;
  /** Gives the recording's last file. */
  stopRecording(camera: string, options?: CallOptions): Promise<MediaItem>;
  getStill(camera: string, options?: CallOptions): Promise<Still>;
  changeStill(camera: string, change: StillChange, options?: CallOptions): Promise<Still>;
  autofocus(camera: string, options?: CallOptions): Promise<Still>;
  getPhotoSettings(camera: string, options?: CallOptions): Promise<DriverSettings>;
  setPhotoSettings(camera: string, settings: DriverSettings, options?: CallOptions): Promise<DriverSettings>;

  /** One page. */
  listMedia(query?: MediaQuery, options?: CallOptions): Promise<MediaPage>;
  /** Every item that matches, fetched a page at a time. */
  allMedia(query?: MediaQuery, options?: CallOptions): AsyncGenerator<MediaItem, void>;
  getMedia(id: number, options?: CallOptions): Promise<MediaItem>;
  deleteMedia(id: number, options?: CallOptions): Promise<void>;
  /** A `range` header asks for a part. */
  downloadMedia(id: number, options?: CallOptions): Promise<Response>;
  /** One ZIP file of all that matches. */
  downloadArchive(range?: MediaRange, options?: CallOptions): Promise<Response>;
  downloadSignedMedia(id: number, signature: string, options?: CallOptions): Promise<Response>;
  downloadSubtitles(id: number, options?: CallOptions): Promise<Response>;
  getThumbnail(id: number, options?: CallOptions): Promise<Response>;
  exportGeoJson(range?: PhotoRange, options?: CallOptions): Promise<Response>;
  exportGeoText(range?: PhotoRange, options?: CallOptions): Promise<Response>;
}
