import { causesOf } from "../../base/errors.ts";
import { FLOW, PARSE_ERROR, RESOURCE_ERROR, STREAM_ERROR } from "../gstreamer/layout.ts";
import { gst } from "../gstreamer/symbols.ts";
import { ERRNO } from "../system/layout.ts";
import { ERROR, IO_ERROR } from "./layout.ts";
import { borrowString, cString, type Pointer, type PointerOut, takeString, view } from "./memory.ts";
import { glib } from "./symbols.ts";

/** GStreamer's common errors, as `DOMAIN/CODE`: `resource/busy` stands for `GST_RESOURCE_ERROR_BUSY`. */
export type NativeErrorKind =
  | `resource/${"failed" | "not-found" | "busy" | "settings" | "no-space-left" | "not-authorized"}`
  | `resource/${"open-read" | "open-write" | "open-read-write" | "read" | "write"}`
  | `stream/${"failed" | "codec-not-found" | "decode" | "encode" | "demux" | "mux" | "format"}`
  | `parse/${"syntax" | "no-such-property" | "link" | "could-not-set-property"}`;

/** The `GstFlowReturn` with which an element gave up its stream. */
export type FailedFlow = "not-linked" | "not-negotiated" | "error" | "not-supported";

/** The failures of system calls that a {@link NativeError} can name. */
export type Errno =
  | "EACCES"
  | "EBUSY"
  | "ENOSPC"
  | "EROFS"
  | "EDQUOT"
  | "EADDRINUSE"
  | "EADDRNOTAVAIL"
  | "ENETUNREACH"
  | "EHOSTUNREACH"
  | "ECONNREFUSED";

/**
 * A failure that GLib or GStreamer reported. Tell failures apart by the fields below, not by `message` or `detail`,
 * whose words change with the release and the language. A field is undefined where the library does not tell it.
 *
 * ```ts
 * function isWrongPassword(thrown: unknown): boolean {
 *   return NativeError.behind(thrown)?.status === 401;
 * }
 * ```
 */
export class NativeError extends Error {
  /** Always `NativeError`. */
  override name = "NativeError";
  /** The GError's domain, such as `gst-resource-error-quark` or `g-io-error-quark`. */
  readonly domain?: string;
  /** The GError's code, which has a meaning only within its domain. */
  readonly code?: number;
  /** The name of `domain` and `code` together, if they are among the common ones. */
  readonly kind?: NativeErrorKind;
  /** The GObject type of the element that posted it, such as `GstFileSink` or `GstSRTSink`. */
  readonly sourceType?: string;
  /** The fields that the element sent along, such as `http-status-code`. */
  readonly details: Readonly<Record<string, string | number | boolean>> = {};
  /** Why the system call behind it failed. */
  readonly errno?: Errno;
  /** Whether the element reported that the certificate of a TLS peer is not trusted. Not every element does. */
  readonly untrustedCertificate: boolean = false;
  /** Whether `message` is only GStreamer's stock phrase for its `kind`, such as "Could not read from resource." */
  readonly hasStockMessage: boolean = false;

  /**
   * Makes an error.
   *
   * @param detail GStreamer's text for developers, which often holds the real cause.
   * @param facts The values of the other fields.
   */
  constructor(message: string, readonly detail: string = "", facts: Partial<NativeErrorFacts> = {}) {
    super(message);
    Object.assign(this, facts);
  }

  /** The first `NativeError` among what was thrown and its causes. */
  static behind(thrown: unknown): NativeError | undefined {
    return causesOf(thrown).find((error) => error instanceof NativeError);
  }

  /** For "Internal data stream error": why the stream stopped. `not-negotiated` means that no format suited all. */
  get flow(): FailedFlow | undefined {
    return nameIn(FLOW, this.details["flow-return"]);
  }

  /** The HTTP or RTSP status with which a server answered `souphttpsrc` or `rtspsrc`. */
  get status(): number | undefined {
    const status = this.details["http-status-code"] ?? this.details["rtsp-status-code"];
    return typeof status === "number" ? status : undefined;
  }
}

/** The fields of a {@link NativeError} that tell its cause. */
export type NativeErrorFacts = Pick<
  NativeError,
  "domain" | "code" | "kind" | "sourceType" | "details" | "errno" | "untrustedCertificate" | "hasStockMessage"
>;

/** What a message on a bus tells beside its GError. */
type Context = Partial<Pick<NativeError, "detail" | "sourceType" | "details">>;

const KINDS_BY_DOMAIN: Record<string, Partial<Record<NativeErrorKind, number>>> = {
  "gst-resource-error-quark": RESOURCE_ERROR,
  "gst-stream-error-quark": STREAM_ERROR,
  "gst_parse_error": PARSE_ERROR,
};

/** Without a translation `g_dgettext` returns its argument, so that must outlive the call and never move. */
const UNTRUSTED_CERTIFICATE = cString("Unacceptable TLS certificate").buffer;

const ERRNO_BY_IO_ERROR: Record<number, Errno> = {
  [IO_ERROR.permissionDenied]: "EACCES",
  [IO_ERROR.addressInUse]: "EADDRINUSE",
};

/** Turns the GError that C stored, if any, into an exception object, and frees it. */
export function takeError(out: PointerOut, context?: Context): NativeError | undefined {
  const pointer = out.value;
  if (!pointer) return undefined;
  const error = readError(pointer, context);
  glib().g_error_free(pointer);
  return error;
}

/** Copies a GError that C still owns into an exception object. */
export function readError(error: Pointer, { detail = "", sourceType, details = {} }: Context = {}): NativeError {
  const message = borrowString(view(error).getPointer(ERROR.message)) ?? "unknown error";
  const quark = view(error).getUint32(ERROR.domain);
  const domain = borrowString(glib().g_quark_to_string(quark));
  const code = view(error).getInt32(ERROR.code);
  const kind = nameIn(KINDS_BY_DOMAIN[domain ?? ""] ?? {}, code);
  // Errors of parsing have no stock phrases, and asking for one prints a warning.
  const hasStockMessage = kind !== undefined && !kind.startsWith("parse/") &&
    message === takeString(gst().gst_error_get_message(quark, code));
  const told = causesInText(`${message} ${detail}`);
  const errno = (domain === "g-io-error-quark" ? ERRNO_BY_IO_ERROR[code] : undefined) ?? told.errno;
  return new NativeError(message, detail, { ...told, domain, code, kind, sourceType, details, errno, hasStockMessage });
}

/**
 * Elements pass on the failure of a system call or of a TLS handshake only as text, so this is the one place that
 * searches it. It asks GLib for the words to look for, which are therefore in the language that the element used.
 */
function causesInText(text: string): Pick<NativeError, "errno" | "untrustedCertificate"> {
  const errno = (Object.keys(ERRNO) as Errno[]).find((name) =>
    text.includes(borrowString(glib().g_strerror(ERRNO[name]))!)
  );
  const untrusted = borrowString(glib().g_dgettext(cString("glib-networking"), UNTRUSTED_CERTIFICATE))!;
  return { errno, untrustedCertificate: text.includes(untrusted) };
}

function nameIn<Name extends string>(table: Partial<Record<Name, number>>, value: unknown): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name] === value);
}
