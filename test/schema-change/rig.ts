import { InputSchema } from '../../cli/check/input-schema.ts';
import { harmToData } from '../../cli/schema-change/harm.ts';

export const LAMBDA_FLAG = '--graphql=lambda-url=http://127.0.0.1:1';

/** The whole reply, with each number as its digits. */
export async function ask(url, query) {
  const reply = await fetch(`${url}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/graphql' },
    body: query,
  });
  const { data, errors } = JSON.parse(await reply.text(), (_key, value, context = undefined) =>
    typeof value === 'number' ? context.source : value,
  );
  return { data, errors };
}

export async function write(url, mutation) {
  const { data, errors } = await ask(url, `mutation { ${mutation} }`);
  if (errors) throw new Error(`${mutation}: ${errors[0].message}`);
  return data;
}

/** Sends a backfill as the manual says. */
export async function mutate(url, rdf) {
  const reply = await fetch(`${url}/mutate?commitNow=true`, {
    method: 'POST',
    headers: { 'content-type': 'application/rdf' },
    body: rdf,
  });
  const { errors } = await reply.json();
  if (errors) throw new Error(`${rdf}: ${errors[0].message}`);
}

export const harmOf = (url, before, after) =>
  harmToData({ url, headers: {} }, new InputSchema('before', before), new InputSchema('after', after));
