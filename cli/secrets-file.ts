import { readText } from './text-file.ts';

export type Secrets = Record<string, string>;

const NOTHING = /[^\S\n]*(?:#.*)?(?:\n|$)/y;
/** As wrangler reads a line. Only a value in quotes may have several lines. */
const ENTRY =
  /[^\S\n]*(?:export\s+)?([\w.-]+)(?:[^\S\n]*=|:[^\S\n])[^\S\n]*(?:'((?:\\'|[^'])*)'|"((?:\\"|[^"])*)"|`([^`]*)`|([^#\n]*))[^\S\n]*(#.*)?(?:\n|$)/y;
const REFERENCE = /\\\$|\$\{([^{}]+)\}|\$([A-Za-z_]\w*)/g;

/** Reads secrets in .env or JSON format. No message quotes a value. */
export function readSecrets(path: string, variables: NodeJS.ProcessEnv = process.env): Secrets {
  const text = readText(path);
  return text.trimStart().startsWith('{') ? fromJson(text, path) : fromDotEnv(text, path, variables);
}

/** Throws where wrangler would cut or drop a line of .dev.vars or .env. Any `$NAME` is left to wrangler. */
export function checkLocalVariables(path: string): void {
  fromDotEnv(readText(path), path, undefined);
}

function fromJson(text: string, path: string): Secrets {
  let entries: [string, unknown][];
  try {
    entries = Object.entries(JSON.parse(text));
  } catch {
    // The parser's own message quotes the text.
    throw new Error(`${path} is not valid JSON.`);
  }
  const secrets: Secrets = {};
  for (const [name, value] of entries) {
    if (typeof value === 'string') secrets[name] = value;
    else if (value !== null)
      throw new Error(`${path}: the value of ${JSON.stringify(name)} must be a string. Put it in quotes.`);
  }
  return secrets;
}

/** Where the usual parsers drop a line or a part of a value without a word, this one stops. */
function fromDotEnv(text: string, path: string, variables: NodeJS.ProcessEnv | undefined): Secrets {
  const secrets: Secrets = {};
  let at = 0;
  const mistake = (problem: string) =>
    new Error(`${path}:${text.slice(0, at).split('\n').length} ${problem}`);
  const match = (pattern: RegExp) => Object.assign(pattern, { lastIndex: at }).exec(text);

  while (at < text.length) {
    const entry = match(NOTHING) ?? match(ENTRY);
    if (!entry) throw mistake('is not of the form NAME=value. A value of several lines needs quotes.');
    const [whole, name, single, double, backticks, bare, comment] = entry;
    if (name) {
      if (bare && /^["'`“”„‘’]/.test(bare))
        throw mistake(
          `gives ${name} a value whose quotes are curly or not closed. Use a pair of plain quotes.`,
        );
      if (comment && bare !== undefined && !/\s$/.test(whole.slice(0, whole.indexOf('#'))))
        throw mistake(
          `gives ${name} a value with a "#", which would start a comment. Put the value in quotes.`,
        );
      const written =
        single ?? backticks ?? double?.replaceAll('\\n', '\n').replaceAll('\\r', '\r') ?? bare?.trim() ?? '';
      secrets[name] = written.replace(REFERENCE, (found, braced?: string, plain?: string) => {
        if (!variables) return found;
        if (found === '\\$') return '$';
        const key = braced ?? plain ?? '';
        const value = variables[key] ?? secrets[key];
        if (typeof value === 'string') return value;
        throw mistake(
          `gives ${name} a value with a "$" that names no variable that is set. Write \\$ for a dollar sign.`,
        );
      });
    }
    at += whole.length;
  }
  return secrets;
}
