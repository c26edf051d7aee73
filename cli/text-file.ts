import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';

const REASONS: Record<string, string> = {
  ENOENT: 'does not exist',
  EISDIR: 'is a folder, not a file',
  EACCES: 'may not be read',
};

const ENCODINGS_BY_MARK: Record<string, string> = { fffe: 'UTF-16LE', feff: 'UTF-16BE' };

const markedEncoding = (bytes: Buffer) => ENCODINGS_BY_MARK[bytes.toString('hex', 0, 2)];

/** Reads a file that a person wrote, in UTF-8 or as its byte-order mark says. "\n" ends the lines of the text. */
export function readText(path: string): string {
  const bytes = readBytes(path);
  const encoding = markedEncoding(bytes);
  const text = new TextDecoder(encoding).decode(bytes);
  const problem = encoding
    ? /[\0\uFFFD]/.test(text) && `${path} is not valid ${encoding}.`
    : describeEncoding(path, bytes);
  if (problem) throw new Error(`${problem} Save the file as UTF-8.`);
  return text.replace(/^\uFEFF+/, '').replace(/\r\r\n|\r\n?/g, '\n');
}

/** Why a program that reads only UTF-8 would misread this file. Undefined if it would not. */
export function describeEncoding(name: string, bytes: Buffer): string | undefined {
  const encoding = markedEncoding(bytes);
  if (encoding) return `${name} is saved in ${encoding}.`;
  if (bytes.includes(0)) return `${name} is not text in UTF-8, and has no byte-order mark.`;
  if (isUtf8(bytes)) return undefined;
  const lines = bytes.toString('latin1').split('\n');
  const line = 1 + lines.findIndex((each) => !isUtf8(Buffer.from(each, 'latin1')));
  return `${name}:${line} is not valid UTF-8. It is probably in Windows-1252 or another legacy code page.`;
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new Error(`${path} ${REASONS[code] ?? `can't be read: ${message}`}.`, { cause });
  }
}
