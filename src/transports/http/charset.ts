import { GatewayError, quoted } from '../../base/errors.ts';

const STRICT = { fatal: true, ignoreBOM: false };
const utf8 = new TextDecoder('utf-8', STRICT);

/** Decodes a body by its own marks, else by its declared charset, else as UTF-8. It never guesses a code page. */
export function decodeText(bytes: Uint8Array, declaredCharset: string | undefined): string {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
    throw new GatewayError('BAD_REQUEST', 'The body is gzip, but the request has no Content-Encoding: gzip.');
  }
  const charset = markedCharset(bytes) ?? declaredCharset ?? 'utf-8';
  const decoder = charset === 'utf-8' ? utf8 : decoderFor(charset);
  try {
    return decoder.decode(bytes);
  } catch {
    const advice = 'Save it as UTF-8, or name its encoding in Content-Type, as in "; charset=windows-1252".';
    throw new GatewayError(
      'BAD_REQUEST',
      `The body is not valid ${decoder.encoding.toUpperCase()}. ${advice}`,
    );
  }
}

/** A byte-order mark or, since JSON and GraphQL begin with ASCII, the zero bytes of a wide encoding. */
function markedCharset([first, second, third, fourth]: Uint8Array): string | undefined {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return 'utf-32';
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return undefined;
}

function decoderFor(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset, STRICT);
  } catch {
    throw new GatewayError(
      'UNSUPPORTED_MEDIA_TYPE',
      `The charset ${quoted(charset)} is not supported. Use UTF-8.`,
    );
  }
}
