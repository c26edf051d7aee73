import { honoMiddleware, withSentry } from '@sentry/cloudflare';
import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { z } from 'zod';
import { encodedAsAsked } from './encoding.ts';

const params = z.object({
  query: z.string(),
  operationName: z.string().optional(),
  variables: z.record(z.string(), z.unknown()).optional(),
});

const app = new Hono();
app.use(honoMiddleware(app));
app.use(cors({ origin: (_origin, c) => c.env.CORS_ORIGINS, credentials: true }));
app.post('/graphql', async (c) => {
  const response = await fetch(`${c.env.DGRAPH_URL}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(params.parse(await c.req.json())),
  });
  const { data, errors } = await response.json();
  return encodedAsAsked(c.req.raw, c.json({ data, errors }));
});

// The SDK reads its DSN and sample rate from the variables.
export default withSentry(() => ({}), app);
