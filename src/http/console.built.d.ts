// The console's files, as scripts/build-console writes them into console.built.js.
export const page: string;
export const script: string;
export const style: string;
export const icon: string;
/** Changes with their sources. */
export const stamp: string;
