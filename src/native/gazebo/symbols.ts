import { library } from "../library.ts";

/** The Debian package to suggest when no version of the library is installed. */
export const GZ_PACKAGE = "libignition-transport11-11";

/**
 * One version of the library. Each call takes a lock that the receiving thread also takes, so none runs on the event
 * loop.
 */
function transport(prefix: string, file: string) {
  const symbols = library(file, GZ_PACKAGE, {
    create: { name: `${prefix}TransportNodeCreate`, parameters: ["buffer"], result: "pointer", nonblocking: true },
    destroy: { name: `${prefix}TransportNodeDestroy`, parameters: ["buffer"], result: "void", nonblocking: true },
    subscribe: {
      name: `${prefix}TransportSubscribe`,
      parameters: ["pointer", "buffer", "function", "pointer"],
      result: "i32",
      nonblocking: true,
    },
  });
  return { prefix, symbols };
}

/** The newest first. All of them speak version 10 of the protocol. */
export const GZ_LIBRARIES = [
  transport("gz", "libgz-transport.so.15"),
  ...[14, 13, 12].map((major) => transport("gz", `libgz-transport${major}.so.${major}`)),
  transport("ign", "libignition-transport11.so.11"),
];
