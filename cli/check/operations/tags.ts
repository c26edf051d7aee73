/** GraphQL found in a file. Its lines are those of the file, since all around it has been blanked. */
export interface Snippet {
  text: string;
  firstLine: number;
  /** Whether code is spliced into the middle of a definition, so that the text is known only when it runs. */
  isDynamic?: boolean;
  /** Whether its file declares a handler, so that no caller sends it. */
  isHandlers?: boolean;
}

// As a tag, as a call with a template, or as a template after the comment that editors go by.
const OPENING =
  /(?:(?<![\w$`])(?:gql|graphql)\s*(?:<[^`;]*?>\s*)?(?:\(\s*)?|\/\*\s*GraphQL\s*\*\/\s*)`|`(?=#graphql\b)/gi;
const BEGINS_AS_GRAPHQL = /^(\s|#.*\n)*(\{|(query|mutation|subscription|fragment)\b)/;
export const BEGINS_AS_SCHEMA =
  /^(\s|#.*\n)*("|(type|interface|enum|union|input|scalar|schema|directive|extend)\b)/;
// Without a tag, only the text tells. The documents of named routes are examined as routes.
const UNTAGGED =
  /(?<![\w$`]|\b(?:graphql|dql):\s*)[`'"](?=\s*(?:(?:query|mutation|subscription)\s*\w*\s*[({]|fragment\s+\w+\s+on\b|\{\s*(?:query|get|aggregate)[A-Z]))/g;
const COMMENTS = /^[ \t]*(?:\/\/.*|\/\*(?!\s*GraphQL\s*\*\/)[\s\S]*?\*\/)/gim;

const blank = (text: string) => text.replace(/[^\n]/g, ' ');

/** The GraphQL in JavaScript, TypeScript or a component's file. */
export function findTags(source: string): Snippet[] {
  const code = source.replace(COMMENTS, blank);
  // "/graphql" at the end of a URL's template looks like an opening too.
  const endsUrl = ({ index, 0: opening }: RegExpExecArray) =>
    /[/.-]$/.test(code.slice(index - 1, index)) && /^graphql`$/i.test(opening);
  const openings = [
    ...code
      .matchAll(OPENING)
      .filter((match) => !endsUrl(match))
      .map((match) => ({ match, isTagged: true })),
    ...code.matchAll(UNTAGGED).map((match) => ({ match, isTagged: false })),
  ].map(({ match, isTagged }) => ({ start: match.index + match[0].length, isTagged }));

  const isHandlers = /\bdefine(Route|Resolver|Job)\b/.test(code) && /\bhandler\b/.test(code);
  const snippets: Snippet[] = [];
  let end = 0;
  for (const { start, isTagged } of openings.sort((a, b) => a.start - b.start)) {
    if (start <= end) continue;
    const { text, isDynamic, length } = readTemplate(source, start);
    if (!(isTagged ? isMeantAsGraphql(text) : isWholeGraphql(text))) continue;
    end = start + length;
    snippets.push({ text, isDynamic, isHandlers, firstLine: source.slice(0, start).split('\n').length });
  }
  return snippets;
}

/** With a mistake in it, it must be named all the same. A piece that is spliced into a document is not. */
function isMeantAsGraphql(text: string): boolean {
  const hasTwoNames = /^\s*\w+[ \t]+\w+\s*[({]/.test(text);
  return BEGINS_AS_GRAPHQL.test(text) || (text.includes('{') && (BEGINS_AS_SCHEMA.test(text) || hasTwoNames));
}

/** Not a sentence that begins like an operation, a piece of one, or DQL. */
function isWholeGraphql(text: string): boolean {
  return text.includes('{') && isBetweenDefinitions(text) && !/\(\s*func\s*:/.test(text);
}

/** A `${…}` between definitions brings in a fragment, and fragments are found by their names anyway. */
function readTemplate(source: string, start: number): { text: string; isDynamic: boolean; length: number } {
  let text = '';
  let isDynamic = false;
  let at = start;
  const quote = source[start - 1];
  while (at < source.length && source[at] !== quote) {
    if (quote !== '`' && /^\\[nrt]/.test(source.slice(at, at + 2))) {
      text += '  ';
      at += 2;
    } else if (quote === '`' && source.startsWith('${', at)) {
      const close = endOfSplice(source, at);
      isDynamic ||= !isBetweenDefinitions(text);
      text += blank(source.slice(at, close));
      at = close;
    } else {
      if (source[at] === '\\' && /[`'"$\\]/.test(source[at + 1] ?? '')) at++;
      text += source[at++];
    }
  }
  return { text, isDynamic, length: at + 1 - start };
}

function endOfSplice(source: string, start: number): number {
  let depth = 0;
  for (let at = start + 1; at < source.length; at++) {
    if (source[at] === '{') depth++;
    if (source[at] === '}' && --depth === 0) return at + 1;
  }
  return source.length;
}

function isBetweenDefinitions(text: string): boolean {
  const syntax = text.replace(/"(?:[^"\\]|\\.)*"|#.*/g, '').trim();
  return /(^|\})$/.test(syntax) && syntax.split('{').length === syntax.split('}').length;
}
