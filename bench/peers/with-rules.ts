import * as z from 'zod/mini';
import { createGateway, type Rules } from '../../src/index.ts';

const ofType: Rules[string] = {
  delete: 'nobody',
  update: 'nobody',
  fields: { name: { read: 'nobody', input: z.string() }, next: { write: 'nobody' } },
};

/** Fifty rules on the benchmark's wide schema, none of which concerns its query. */
export default createGateway({
  rules: Object.fromEntries(Array.from({ length: 10 }, (_, index) => [`Other${index}`, ofType])),
});
