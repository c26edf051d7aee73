import { type Answer, errorsOf } from '../judge.ts';
import type { Request } from '../requests/requests.ts';
import type { Layout } from '../schemas/layout.ts';
import type { Variation } from './twin.ts';

/** An entry of "What rules can't hide" in docs/rules.md. */
export interface Leak {
  name: string;
  /** Whether it lets this difference between two databases show. */
  reveals(variation: Variation): boolean;
}

export const OWN_CODE = 'what your own code returns';

export function callsOwnCode({ types, customRootFields }: Layout, { plain }: Request): boolean {
  const resolved = [...types.values()].flatMap(({ fields }) =>
    [...fields.values()].filter(({ isResolved }) => isResolved).map(({ name }) => name),
  );
  return [...resolved, ...customRootFields].some((name) => new RegExp(`\\b${name}\\b`).test(plain.query));
}

/** The stated leaks that a request with these answers can have met. */
export function statedLeaks(sdl: string, layout: Layout, request: Request, answers: Answer[]): Leak[] {
  const isWrite = request.type === 'mutation';
  // Where the type has an @auth rule for queries, Dgraph gives a null in place of the error.
  const isKeyTaken =
    answers.flatMap(errorsOf).some((message) => message.includes('already exists')) ||
    (/\bquery: \{/.test(sdl) && answers.some(({ text }) => /^\{"data":\{.*"r\d":null/.test(text)));
  const namesInAuth = [...sdl.matchAll(/rule: "query.*/g)].flatMap(([rule]) => rule.match(/\w+/g) ?? []);
  const leaks: (Leak | false)[] = [
    isWrite && isKeyTaken && { name: 'that a key is taken', reveals: ({ kind }) => kind.endsWith('key') },
    isWrite && {
      name: 'that a node exists',
      reveals: ({ kind }) => kind === 'node' || kind === 'readable key',
    },
    {
      name: 'what @auth reveals',
      reveals: ({ fields }) => fields.some((name) => namesInAuth.includes(name)),
    },
    callsOwnCode(layout, request) && { name: OWN_CODE, reveals: () => true },
  ];
  return leaks.filter((leak) => leak !== false);
}
