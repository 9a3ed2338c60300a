// The console's files, as scripts/build-console writes them into console.built.js.
/** The HTML. */
export const page: string;
/** The bundled JavaScript. */
export const script: string;
/** The CSS. */
export const style: string;
/** The SVG icon. */
export const icon: string;
/** Changes whenever the console's sources do, and so serves as the ETag. */
export const stamp: string;
