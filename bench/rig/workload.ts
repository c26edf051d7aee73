export const [KB, MB] = [1000, 1_000_000];
export const ORIGIN = 'https://app.example.com';

export const PUBLIC_KEY = 'a'.repeat(32);

export const QUERY = `query Constellation($name: String!) {
  getConstellation(name: $name) {
    name
    stars { name magnitude distanceKm }
  }
}`;

export interface Call {
  query: string;
  variables: { name: string; [other: string]: unknown };
  /** The right answer, byte for byte, up to the end of `data`. */
  expected: Buffer[];
  /** Set where `expected` is only how the answer begins. */
  isPartial?: boolean;
}

/** A call to a route. Its `expected` leaves out the closing brace. */
export interface RouteCall extends Pick<Call, 'expected' | 'isPartial'> {
  path: string;
  input: object;
}

/** The distances stay below 2^53, past which the peers would round them and fail the check. */
export function star(index: number) {
  const scattered = (index * 2_654_435_761) % 2 ** 32;
  return {
    name: `HD ${index}`,
    magnitude: ((scattered % 1200) + 1) / 100,
    distanceKm: scattered * 1_000_003,
  };
}

/** What Chromium sends across origins from a page with Sentry's browser SDK, but for Accept-Encoding. */
export function browserHeaders(sampled: boolean): Record<string, string> {
  const traceId = crypto.randomUUID().replaceAll('-', '');
  const sampling = `sentry-environment=production,sentry-release=1.0.0,sentry-public_key=${PUBLIC_KEY},sentry-trace_id=${traceId}`;
  return {
    accept: 'application/graphql-response+json, application/json',
    'accept-language': 'en-US,en;q=0.9',
    baggage: `app.plan=pro,${sampling},sentry-sampled=${sampled},sentry-sample_rand=${sampled ? 0.05 : 0.5},sentry-sample_rate=0.1`,
    'content-type': 'application/json',
    origin: ORIGIN,
    referer: `${ORIGIN}/`,
    'sec-ch-ua': '"Chromium";v="156", "Not_A Brand";v="24"',
    'sec-ch-ua-mobile': '?0',
    'sec-ch-ua-platform': '"Linux"',
    'sec-fetch-dest': 'empty',
    'sec-fetch-mode': 'cors',
    'sec-fetch-site': 'same-site',
    'sentry-trace': `${traceId}-${traceId.slice(16)}-${Number(sampled)}`,
    'user-agent':
      'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36',
  };
}
