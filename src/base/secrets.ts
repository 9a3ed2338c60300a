/** Hides the passwords, passphrases and stream keys that URLs within a text carry. */
export function hideSecrets(text: string): string {
  return text
    .replace(/(:\/\/[^\s/:@]*):[^\s]*@/g, "$1:***@")
    .replace(/([?&](?:pass\w*|pwd|key|token|secret|streamid)=)[^\s&"')]+/gi, "$1***");
}
