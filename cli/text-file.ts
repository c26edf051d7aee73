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
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const [readable = ''] = new TextDecoder(encoding).decode(bytes).split('\uFFFD');
    const line = readable.split(/\r\n?|\n/).length;
    throw new Error(`${path}:${line} is not valid ${encoding}. Save the file as UTF-8.`, { cause });
  }
  if (text.includes('\0')) throw new Error(`${path} is not text in UTF-8 or UTF-16. Save the file as UTF-8.`);
  return text.replace(/^\uFEFF+/, '').replace(/\r\r\n|\r\n?/g, '\n');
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
