/** One line for each variable. A value stays text whatever it holds, in the file and in a terminal. */
export function tomlLines(vars: Record<string, string>): string[] {
  return Object.entries(vars).map(([name, value]) => `${name} = ${tomlString(value)}`);
}

/** JSON's escapes are also TOML's, but JSON leaves some control characters as they are. */
function tomlString(text: string): string {
  return JSON.stringify(text.toWellFormed()).replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
