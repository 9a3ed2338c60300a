/** Hides the passwords, passphrases and stream keys that URLs within a text carry. */
export function hideSecrets(text: string): string {
  return text
    .replace(/(:\/\/[^\s/:@]*):[^\s]*@/g, "$1:***@")
    .replace(/([?&](?:pass\w*|pwd|key|token|secret|streamid)=)[^\s&"')]+/gi, "$1***");
}

/** The same, and the stream's name in an RTMP URL, which most services use as its key. A log is shown to others. */
export function hideSecretsInLog(text: string): string {
  return hideSecrets(text).replace(/(\brtmps?:\/\/[^\s/]+\/[^\s/]+\/)[^\s"')]*[^\s"'):,]/gi, "$1***");
}
