/** A value in a query. It may hold brackets and apostrophes, but those at its end belong to the text around the URL. */
const VALUE = String.raw`[^\s&"]*[^\s&"'):,]`;
const NAMED_SECRET = new RegExp(`([?&](?:pass\\w*|pwd|key|token|secret|streamid)=)${VALUE}`, "gi");
const ANY_VALUE = new RegExp(`([?&][^\\s&=]*=)${VALUE}`, "g");

/** Hides the passwords, passphrases and stream keys that URLs within a text carry. */
export function hideSecrets(text: string): string {
  return text.replace(/(:\/\/[^\s/:@]*):[^\s]*@/g, "$1:***@").replace(NAMED_SECRET, "$1***");
}

/**
 * The same for a text that is shown to others, as a log is. It also hides the stream's name in an RTMP URL, which most
 * services use as its key, and every value of a query, since cameras and services give secrets names of their own.
 */
export function hideSecretsInLog(text: string): string {
  return hideSecrets(text)
    .replace(/:\/\/\S+/g, (url) => url.replace(ANY_VALUE, "$1***"))
    .replace(/(\brtmps?:\/\/[^\s/]+\/[^\s/]+\/)[^\s"]*[^\s"'):,]/gi, "$1***");
}
