import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import * as Sentry from '@sentry/browser';
import { Client, fetchExchange } from '@urql/core';
import { createTracer } from 'dgraph-edge/browser';

const { gateway, dsn, client } = Object.fromEntries(new URLSearchParams(location.search));

Sentry.init({
  dsn,
  integrations: [Sentry.browserTracingIntegration()],
  tracesSampleRate: 1,
  tracePropagationTargets: [new RegExp(`^${gateway}/`)],
  tunnel: `${gateway}/tunnel`,
});

const tracer = createTracer(Sentry, { baggage: () => ({ 'app.client': client, 'app.note': 'a, b; ü=%' }) });
const url = `${gateway}/graphql`;
const headers = { baggage: 'app.own=kept' };

const apollo = new ApolloClient({
  link: new HttpLink({ uri: url, fetch: tracer.fetch, headers }),
  cache: new InMemoryCache(),
});
const urql = new Client({ url, fetch: tracer.fetch, fetchOptions: { headers }, exchanges: [fetchExchange] });

async function ask(name, fields = 'getStar(name: "Deneb") { distanceKm }') {
  const query = gql(`query ${name} { ${fields} }`);
  const { data, error } = await (client === 'urql'
    ? urql.query(query, {})
    : apollo.query({ query, fetchPolicy: 'no-cache' }));
  if (error) throw error;
  const row = document.createElement('li');
  row.textContent = `${name} ${JSON.stringify(data.getStar.distanceKm)}`;
  document.querySelector('ol').append(row);
}

const buttons = {
  One: () => ask('One'),
  Slow: () => ask('Slow'),
  Near: () => ask('Near', 'getStar(name: "Vega") { distanceKm }'),
  Chain: () => Promise.all([ask('First'), ask('Second')]).then(() => ask('Third')),
  Named: () => tracer.action('Check out', () => ask('Cart').then(() => ask('Pay'))),
  Failing: () => tracer.action('Break', () => ask('Broken', 'brightestStars { name }')),
  Navigate() {
    history.pushState(null, '', '/elsewhere');
    return ask('Arrived');
  },
};
for (const [textContent, onclick] of Object.entries(buttons))
  document.body.append(Object.assign(document.createElement('button'), { textContent, onclick }));

window.ask = ask;
void ask('Load');
