import { readFileSync } from 'node:fs';
import {
  buildClientSchema,
  findBreakingChanges,
  getIntrospectionQuery,
  getNamedType,
  isLeafType,
} from 'graphql';
import { afterAll, describe, expect, inject, test } from 'vitest';
import { callGraphql } from '../../cli/dgraph/admin.ts';
import { demoSchema } from '../../cli/dgraph/demo.ts';
import { schema } from '../../cli/stand-in/schema.ts';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { cases } from './cases.ts';
import { playCase, playConversation, RECORDING } from './play.ts';

const recorded = JSON.parse(readFileSync(RECORDING, 'utf8'));
const realUrl = inject('dgraphUrl');
const standIn = await startStandIn();
afterAll(standIn.stop);

const SKIPPED = 'no real Dgraph: put dgraph on PATH, or set DGRAPH_BIN or DGRAPH_TEST_URL';
if (!realUrl)
  process.stderr.write(`\nSKIPPED the real half of the contract suite, as there is ${SKIPPED}.\n`);

/** Keeps the order of keys, every digit of the data and whether a phase ran. Drops what differs between runs. */
function comparable(text) {
  if (!/^[{[]/.test(text)) return text;
  const stable = JSON.parse(text, (key, value, { source }) => {
    if (/^(startOffset|duration|start_ts|schemaUpdateCounter)$|_ns$/.test(key))
      return value > 0 ? 'positive' : value;
    if (/^(start|end)Time$/.test(key)) return Number.isNaN(Date.parse(value)) ? value : 'a time';
    // Dgraph counts its internal reads, which the stand-in doesn't have.
    if (key === 'touched_uids') return undefined;
    // Which nodes DQL lists first depends on the ids that they were given.
    if (key === 'all') return value.map((node) => Object.keys(node));
    // The shared Dgraph has more types than the demo's, and gave its schema another id.
    if (value?.sdl) return { uid: value.uid.slice(0, 2), sdl: value.sdl.startsWith(demoSchema) };
    if (value?.instance) return { instance: value.instance, status: value.status };
    // Go and JavaScript word their JSON errors differently.
    if (key === 'message')
      return value.replace(/(request body): .*/s, '$1').replace(/^Error parsing JSON at .*?: (.*)\n/, '$1');
    return typeof value === 'number' ? JSON.rawJSON(source) : value;
  });
  return JSON.stringify(stable, null, 1);
}

function comparableExchange({ request, status, headers, body }) {
  const lines = Object.entries(headers).map(
    ([name, value]) => `${name}: ${value.replace(/^\d+$/, 'a count')}`,
  );
  return { request, status, headers: lines, body: comparable(body) };
}

describe.for([
  ['the stand-in', standIn.url],
  ['a real Dgraph', realUrl],
])(`%s answers as Dgraph ${recorded.version} did`, ([, url]) => {
  test.for(Object.keys(cases))('%s', async (name, { skip }) => {
    skip(!url, SKIPPED);
    const exchanges = await playCase(url, cases[name]);
    expect(exchanges.map(comparableExchange)).toEqual(recorded.http[name].map(comparableExchange));
  });

  test('a subscription on the legacy protocol', async ({ skip }) => {
    skip(!url, SKIPPED);
    expect((await playConversation(url)).map(comparable)).toEqual(recorded.socket.map(comparable));
  });

  test('DQL pages hold the names of stars, in a stable order', async ({ skip }) => {
    skip(!url, SKIPPED);
    const [request] = cases['DQL pages'];
    const pages = await playCase(url, [request, { ...request, body: request.body.replace('"1"', '"2"') }]);
    const [earlier, later] = pages.map(({ body }) => JSON.parse(body).data.all);
    expect(later[0]).toEqual(earlier[1]);
    const query = 'query ($name: String) { getStar(name: $name) { name } }';
    expect(await callGraphql(`${url}/graphql`, query, later[0])).toEqual({ getStar: later[0] });
  });
});

test('whatever the stand-in offers, a real Dgraph offers too', async ({ skip }) => {
  skip(!realUrl, SKIPPED);
  const real = buildClientSchema(await callGraphql(`${realUrl}/graphql`, getIntrospectionQuery(), {}));
  const missing = findBreakingChanges(schema, real).filter(({ type }) => !type.startsWith('DIRECTIVE'));
  expect(missing).toEqual([]);
});

test('the stand-in takes just those fields and arguments of introspection that a real Dgraph takes', async ({
  skip,
}) => {
  skip(!realUrl, SKIPPED);
  const paths = {
    __Schema: '__schema { * }',
    __Type: '__type(name: "Star") { * }',
    __Field: '__type(name: "Star") { fields { * } }',
    __InputValue: '__type(name: "StarRef") { inputFields { * } }',
    __EnumValue: '__type(name: "StarOrderable") { enumValues { * } }',
    __Directive: '__schema { directives { * } }',
  };
  const queries = Object.entries(paths).flatMap(([type, path]) =>
    Object.values(schema.getType(type).getFields()).flatMap(({ name, args, type }) =>
      ['', ...args.map((argument) => `(${argument.name}: true)`)].map(
        (argument) =>
          `{ ${path.replace('*', name + argument + (isLeafType(getNamedType(type)) ? '' : ' { name }'))} }`,
      ),
    ),
  );
  const refusedBy = async (url) => {
    const refuse = (query) =>
      callGraphql(`${url}/graphql`, query, {}).then(
        () => [],
        () => query,
      );
    return (await Promise.all(queries.map(refuse))).flat();
  };
  const refused = await refusedBy(realUrl);
  expect(refused).toContain('{ __schema { description } }');
  expect(await refusedBy(standIn.url)).toEqual(refused);
});
