import { readFileSync } from 'node:fs';

const REASONS: Record<string, string> = {
  ENOENT: 'does not exist',
  EISDIR: 'is a folder, not a file',
  EACCES: 'may not be read',
};

/** Reads a file that a person wrote, in UTF-8 or UTF-16. The text has no byte-order mark, and "\n" ends its lines. */
export function readText(path: string): string {
  const bytes = readBytes(path);
  const encoding = encodingOf(bytes);
  const damage = describeDamage(path, bytes, encoding);
  if (damage) throw new Error(`${damage} Save the file as UTF-8.`);
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0')) throw new Error(`${path} is not text in UTF-8 or UTF-16. Save the file as UTF-8.`);
  return text.replace(/^\uFEFF+/, '').replace(/\r\r\n|\r\n?/g, '\n');
}

/** What a file is in place of UTF-8, for the files that another program reads. Undefined if it is UTF-8. */
export function describeEncoding(name: string, bytes: Buffer): string | undefined {
  const encoding = encodingOf(bytes);
  if (encoding === 'UTF-8') return describeDamage(name, bytes, encoding);
  return `${name} is saved in ${bytes.subarray(0, 4).includes(Buffer.alloc(2)) ? 'UTF-32' : encoding}.`;
}

function describeDamage(name: string, bytes: Buffer, encoding: string): string | undefined {
  const decode = (part: Buffer, stream: boolean) => {
    try {
      return new TextDecoder(encoding, { fatal: true }).decode(part, { stream });
    } catch {
      return undefined;
    }
  };
  if (decode(bytes, false) !== undefined) return undefined;
  // The longest start that can be read. A search for U+FFFD would stop at one that the file really holds.
  let [good, bad] = [0, bytes.length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (decode(bytes.subarray(0, middle), true) === undefined) bad = middle;
    else good = middle;
  }
  const line = decode(bytes.subarray(0, good), true)?.split(/\r\n?|\n/).length;
  // The bytes don't say which code page it is, so none is guessed.
  const likely = encoding === 'UTF-8' ? ' It is probably in Windows-1252 or another legacy code page.' : '';
  return `${name}:${line} is not valid ${encoding}.${likely}`;
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new Error(`${path} ${REASONS[code] ?? `can't be read: ${message}`}.`, { cause });
  }
}

/** Without a mark, UTF-16 shows by the zero byte of its first character, which is ASCII in these files. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'UTF-16LE';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'UTF-16BE' : 'UTF-8';
}
