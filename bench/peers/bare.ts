import { encodedAsAsked } from './encoding.ts';

/** The floor: no check, no trace, and neither body is looked at. */
export default {
  async fetch(request, env) {
    const response = await fetch(`${env.DGRAPH_URL}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: request.body,
    });
    return encodedAsAsked(request, response);
  },
};
