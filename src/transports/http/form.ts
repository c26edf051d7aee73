import { GatewayError, quoted } from '../../base/errors.ts';

export type TextFields = [name: string, value: string][];

const ESCAPES = /(%[\da-f]{2})+/gi;

/** Reads a query string or a URL-encoded form. URLSearchParams would turn bytes of another encoding into "�". */
export function parseForm(text: string, charset = 'utf-8'): TextFields {
  const decoder = /^utf-?8$/.test(charset) ? undefined : new TextDecoder(charset, { fatal: true });
  const decodeRun = (run: string) =>
    decoder?.decode(Uint8Array.fromHex(run.replaceAll('%', ''))) ?? decodeURIComponent(run);
  // A % that starts no escape stands for itself.
  const decode = (part: string) =>
    decoder || /%(?![\da-f]{2})/i.test(part) ? part.replace(ESCAPES, decodeRun) : decodeURIComponent(part);

  const pairs = text.replaceAll('+', ' ').split('&');
  return pairs.filter(Boolean).map((pair) => {
    const [name = ''] = pair.split('=', 1);
    try {
      return [decode(name), decode(pair.slice(name.length + 1))];
    } catch {
      throw new GatewayError(
        'BAD_REQUEST',
        `The field ${quoted(name)} is not valid ${charset.toUpperCase()}.`,
      );
    }
  });
}
