// Figures that the server and the console share. Unlike the schemas, they bring no library with them.

/** With less than this available, the pilot is warned. */
export const LOW_STORAGE_BYTES = 1e9;

/** The greatest factor of the digital zoom. */
export const MAX_ZOOM = 8;
