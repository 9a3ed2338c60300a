import { geoJson, geoText, photoPages } from "../capture/geo/export.ts";
import type { MediaLibrary } from "../capture/media/library.ts";
import { PhotoRange } from "../model/media.ts";
import { type Route, route } from "./route.ts";

const EXPORTS = [
  {
    name: "photos.geojson",
    operationId: "exportGeoJson",
    form: "GeoJSON",
    type: "application/geo+json",
    write: geoJson,
  },
  { name: "geo.txt", operationId: "exportGeoText", form: "OpenDroneMap's geo.txt", type: "text/plain", write: geoText },
];

/** The places of a flight's photos. */
export function geotagRoutes(media: Pick<MediaLibrary, "list">): Route[] {
  return EXPORTS.map(({ name, operationId, form, type, write }) =>
    route({
      method: "get",
      path: `/geotags/${name}`,
      operationId,
      summary: `Export the places of photos as ${form}`,
      query: PhotoRange,
      replies: { 200: type },
      handle: ({ query }) =>
        new Response(ReadableStream.from(write(photoPages(media, query))).pipeThrough(new TextEncoderStream()), {
          headers: { "content-type": type, "content-disposition": `attachment; filename="${name}"` },
        }),
    })
  );
}
