import { parseAccept } from 'hono/utils/accept';

export interface MediaType {
  /** Lower case, without parameters. Empty when the header is absent. */
  essence: string;
  charset: string | undefined;
}

export function parseMediaType(header: string | null): MediaType {
  if (header === 'application/json') return { essence: header, charset: undefined };
  // A header that was set twice arrives joined by a comma. Unless both agree, it matches no type.
  const types = (header ?? '').replace(/"[^"]*"/g, '').split(',');
  const essence = [...new Set(types.map((type) => type.split(';', 1)[0]?.trim().toLowerCase()))].join(', ');
  const charset = /;\s*charset\s*=\s*["']?([^\s;,"']+)/i.exec(header ?? '')?.[1];
  return { essence, charset: charset?.toLowerCase() };
}

/**
 * Picks the offer that an Accept or Accept-Encoding header likes best, or none. Of equal weights, an offer
 * that is named beats one that a wildcard admits; after that, the first offer wins. Hono's `accepts` takes
 * a full wildcard for no match and breaks ties by the caller's order, so only its parser is used.
 */
export function preferred<Offer extends string>(header: string, offers: readonly Offer[]): Offer | undefined {
  const weights = new Map(parseAccept(header.toLowerCase()).map(({ type, q }) => [type, q]));

  let best: Offer | undefined;
  let bestWeight = 0;
  for (const offer of offers) {
    const wildcard = weights.get(`${offer.split('/')[0]}/*`) ?? weights.get('*/*') ?? weights.get('*') ?? 0;
    const weight = weights.get(offer) ?? wildcard * 0.9999;
    if (weight > bestWeight) [best, bestWeight] = [offer, weight];
  }
  return best;
}

export function isJson(essence: string): boolean {
  return essence === 'application/json' || /^application\/([\w.-]+\+)?json$/.test(essence);
}
