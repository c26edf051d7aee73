import { parseDocument } from './document.ts';
import { mask } from './spellings.ts';

// A refusal should stay cheap, and a span shows only the start of a document anyway.
const MAX_LENGTH = 32 * 1024;
const MAX_TOKENS = 2000;

/** For a text that was refused before it was analysed. Only the grammar tells which of its words are literals. */
export function maskIfParsable(text: string): string | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  try {
    return mask(parseDocument(text, MAX_TOKENS));
  } catch {
    return undefined;
  }
}
