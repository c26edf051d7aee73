import { createGateway } from '../../src/index.ts';
import { READS } from '../../test/schema/library.ts';

const gateway = createGateway({
  cache: Object.fromEntries(
    READS.map((read, index) => [`R${index}`, { document: `query R${index} ${read}`, ttl: 3600 }]),
  ),
});
const withoutDql = {
  fetch: async (url, init) =>
    url.includes('/query') ? new Response(null, { status: 404 }) : fetch(url, init),
};

/** A gateway that caches every read. With `blind` in the URL it can't read the schema, so each write clears all. */
export default {
  fetch: (request, env, context) =>
    gateway.fetch(request, request.url.includes('blind') ? { ...env, DGRAPH: withoutDql } : env, context),
};
