const SUFFIX = Math.floor(Math.random() * 36 ** 6).toString(36);

/** The name for one of the server's own elements, which no element in a user's description beside it will have. */
export function ownName(role: string): string {
  return `${role}_${SUFFIX}`;
}
