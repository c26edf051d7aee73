// Strings, regular expressions, comments and predicates in angle brackets, in the order that they can hide each other.
const OPAQUE = /"(?:[^"\\]|\\.)*"|(?<=,\s*)\/(?:[^/\\\n]|\\.)*\/\w*|<[^\s<>]+>|#.*/g;
const NUMBER = /(?<![\w$.])-?\d[\w.]*/g;
const TEST =
  /\b(?:eq|[lg][et]|between|has|count|a(?:ll|ny)of(?:terms|text)|regexp|match|ngram|near|within|contains|intersects|uid_in|checkpwd|similar_to) ?\( ?$|\border(?:asc|desc) ?: ?$/;
const NAME = /<([^\s<>]+)>|(?<![\w$.])~?[\p{L}_][\p{L}\p{N}_.]*/gu;

/** DQL on one line, without its values and comments. */
export function maskDql(text: string): string {
  return text
    .replace(OPAQUE, (match) => (match.startsWith('<') ? match : match.startsWith('#') ? '' : '?'))
    .replace(NUMBER, '?')
    .replace(/\s+/g, ' ')
    .trim();
}

/** The predicates that a query tests or sorts by, and those that it selects if their spelling gives them away. */
export function predicatesInDql(text: string): string[] {
  const masked = maskDql(text);
  const found = [...masked.matchAll(NAME)].flatMap(({ 0: word, 1: bracketed, index }) => {
    const before = masked.slice(Math.max(0, index - 20), index);
    // An alias, an argument, a function, a variable or the name of a type.
    if (/^ ?[:(]|^ as /.test(masked.slice(index + word.length)) || /\b(type|expand) ?\( ?$/.test(before))
      return [];
    const isPredicate = bracketed || /[.~]/.test(word) || (TEST.test(before) && word !== 'uid');
    return isPredicate ? (bracketed ?? word) : [];
  });
  return [...new Set(found)];
}
