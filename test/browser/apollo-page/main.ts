// test/browser/resolver.test.ts copies this beside the documents that Code Generator writes, and has it type-checked.
import { ApolloClient, CombinedGraphQLErrors, gql, HttpLink, InMemoryCache } from '@apollo/client';
import * as Sentry from '@sentry/browser';
import { createTracer } from 'dgraph-edge/browser';
import { ReserveDocument } from './src/gql/graphql.ts';

const { gateway, dsn, authorization = '' } = Object.fromEntries(new URLSearchParams(location.search));

Sentry.init({
  dsn,
  integrations: [Sentry.browserTracingIntegration()],
  tracesSampleRate: 1,
  tracePropagationTargets: [new RegExp(`^${gateway}/`)],
  tunnel: `${gateway}/tunnel`,
});

const client = new ApolloClient({
  link: new HttpLink({
    uri: `${gateway}/graphql`,
    fetch: createTracer(Sentry).fetch,
    headers: { authorization },
  }),
  cache: new InMemoryCache({ typePolicies: { Event: { keyFields: ['name'] } } }),
});

function show(text: string): void {
  document.querySelector('ol')?.append(Object.assign(document.createElement('li'), { textContent: text }));
}

async function reserve(): Promise<void> {
  try {
    const { data } = await client.mutate({
      mutation: ReserveDocument,
      variables: { event: 'Gala', seats: 2 },
    });
    show(`Reserved, and ${data?.reserve?.event.seatsLeft satisfies number | undefined} left`);
  } catch (error) {
    show(CombinedGraphQLErrors.is(error) ? String(error.errors[0]?.extensions?.code) : String(error));
  }
}

// It is asked once. After that, only the client's cache can change it.
client
  .watchQuery<{ getEvent: { seatsLeft: number } }>({
    query: gql`{ getEvent(name: "Gala") { name seatsLeft } }`,
  })
  .subscribe(({ data }) => data && show(`Watching ${data.getEvent?.seatsLeft}`));
document.body.append(
  Object.assign(document.createElement('button'), { textContent: 'Reserve', onclick: reserve }),
);
