// Sentry's default scrubber replaces any value that holds one of these, and `auth0|…` is a common user id.
const FILTERED_WORDS =
  /(?=passw(?:or)?d|secret|api[-_]?key|auth|credentials|mysql_pwd|private[-_]?key|token\S{0,200}[:=])./gi;

/** Percent-encodes the first letter of each word that the scrubber looks for. Other text stays as it is. */
export function escapeFilteredWords(text: string): string {
  return text.replace(FILTERED_WORDS, (letter) => `%${letter.charCodeAt(0).toString(16)}`);
}

/** The Sentry user for a verified caller's subject. */
export function userOf(subject: string): { id: string; username?: string } {
  // An API key's id is a documented one and stays as it is, so a name that survives goes beside it.
  const position = /^api-key:(\d+)$/.exec(subject)?.[1];
  return position ? { id: subject, username: `key ${position}` } : { id: escapeFilteredWords(subject) };
}
