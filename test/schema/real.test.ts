import * as fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { clientFor } from '../support/gateway.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { unique } from '../support/stack.ts';
import { sign } from '../support/tokens.ts';
import { useIsolates } from './isolates.ts';
import { READS, SCHEMA, WRITES } from './library.ts';

const binary = findDgraphBinary();

// So few names that the writes keep meeting each other's nodes.
const name = fc.constantFrom('a', 'b', 'c');
const writes = fc.noBias(
  fc
    .tuple(fc.constantFrom(...WRITES), name, name)
    .map(
      ([call, one, two]) => `mutation { ${call.replaceAll('$1', one).replaceAll('$2', two)} { numUids } }`,
    ),
);

describe.skipIf(!binary)('on a real Dgraph, with only DGRAPH_URL set', () => {
  const zone = useIsolates();
  let vars;
  let direct;
  beforeAll(async () => {
    const cluster = await startCluster({ binary });
    const { url } = cluster.alphas[0];
    const authorization = {
      VerificationKey: AUTH_SECRET,
      Header: 'X-Reader',
      Namespace: 'claims',
      Algo: 'HS256',
    };
    await applySchema(url, `${SCHEMA}\n# Dgraph.Authorization ${JSON.stringify(authorization)}`);
    vars = { DGRAPH_URL: url };
    direct = clientFor(url);
    return cluster.stop;
  });
  const signedIn = async (name) => ({ 'x-reader': await sign({ claims: { NAME: name } }) });

  test("an @id that two of an interface's types hold is the caller's mistake, as directly", async () => {
    const [title, other] = [unique('title'), unique('title')];
    await direct.graphql(`mutation {
      addBook(input: [{ title: "${title}" }, { title: "${other}" }]) { numUids }
      addDisc(input: { title: "${title}" }) { numUids } }`);
    for (const write of [
      `updateItem(input: { filter: { title: { eq: "${other}" } }, set: { title: "${title}" } })`,
      `addReader(input: { name: "${title}", favourite: { title: "${title}" } })`,
    ]) {
      const query = `mutation { ${write} { numUids } }`;
      const { status, json } = await zone.isolate(vars).graphql(query);
      expect([status, json.errors]).toEqual([200, (await direct.graphql(query)).json.errors]);
      expect(json.errors[0].message).toContain('Found multiple nodes');
    }
    const read = `{ getItem(title: "${title}") { title } }`;
    const { errors } = (await direct.graphql(read)).json;
    expect(errors[0].message).toContain('A list was returned');
    expect((await zone.isolate(vars).graphql(read)).json.errors).toEqual(errors);
  });

  test('an @id that one type holds twice is damage, and so our failure', async () => {
    const label = unique('shelf');
    const twice = { set: [1, 2].map(() => ({ 'dgraph.type': 'Shelf', 'Shelf.label': label })) };
    await fetch(`${vars.DGRAPH_URL}/mutate?commitNow=true`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(twice),
    });
    const add = `mutation { addBook(input: { title: "${label}", shelf: { label: "${label}" } }) { numUids } }`;
    const { status, code } = await zone.isolate(vars).graphql(add);
    expect([status, code]).toEqual([502, 'DGRAPH_ERROR']);
  });

  test('a signed-in reader gets what Dgraph gives directly, for nested lists, a cascade and a write to all of theirs', async () => {
    const gateway = zone.isolate({ ...vars, ALLOW_UNFILTERED_MUTATIONS: 'literal' });
    const [name, other] = [unique('reader'), unique('reader')];
    const loan =
      'mutation ($name: String!) { addLoan(input: { reader: { name: $name }, book: { title: $name, reviews: { text: "fine" } } }) { numUids } }';
    for (const reader of [name, other])
      expect((await gateway.graphql(loan, { name: reader }, await signedIn(reader))).json).toEqual({
        data: { addLoan: { numUids: 4 } },
      });

    const headers = await signedIn(name);
    const renewAll = 'mutation { updateLoan(input: { filter: {}, set: { days: 7 } }) { loan { days } } }';
    expect((await gateway.graphql(renewAll, undefined, headers)).json.data).toEqual({
      updateLoan: { loan: [{ days: 7 }] },
    });
    for (const query of [
      '{ queryLoan { days reader { name } } }',
      '{ queryBook { reviews { book { reviews { text } } } } }',
      '{ queryBook @cascade { reviews { book { reviews { text } } } } }',
    ]) {
      const { data } = (await direct.graphql(query, undefined, headers)).json;
      expect(Object.values(data)[0]).not.toEqual([]);
      expect((await gateway.graphql(query, undefined, headers)).json).toEqual({ data });
    }
  });

  test('a nested input that ALLOW_UNGUARDED_MUTATIONS takes for a reference creates nothing', async () => {
    const gateway = zone.isolate({ ...vars, ALLOW_UNGUARDED_MUTATIONS: 'false' });
    const name = unique('reader');
    const { reader } = (
      await direct.graphql(`mutation { addReader(input: { name: "${name}" }) { reader { id } } }`)
    ).json.data.addReader;
    const counts = async () =>
      (await direct.graphql('{ aggregateBranch { count } aggregateReader { count } }')).json.data;
    const before = await counts();
    for (const branch of [
      '{ code: "missing" }',
      '{ id: "0xfffff", code: "a", city: "b" }',
      '{ id: "", code: "a", city: "b" }',
    ]) {
      const query = `mutation { addLoan(input: { reader: { id: "${reader[0].id}" }, branch: ${branch} }) { numUids } }`;
      const reply = await gateway.graphql(query, undefined, await signedIn(name));
      expect([reply.code === 'UNGUARDED_MUTATION', reply.json.data?.addLoan ?? null]).toEqual([false, null]);
    }
    expect(await counts()).toEqual(before);
  });

  test('no cached read is stale after a write through another isolate', { timeout: 300_000 }, async () => {
    const cache = Object.fromEntries(
      READS.map((document, index) => [`R${index}`, { document: `query R${index} ${document}`, ttl: 600 }]),
    );
    const [reader, writer] = [zone.isolate(vars, { cache }), zone.isolate(vars, { cache })];
    const headers = await signedIn('a');
    const everything = `{ ${READS.map((document, index) => `r${index}: ${document.slice(1, -1)}`).join(' ')} }`;
    const seen = { hits: 0, changes: 0 };
    let previous;

    for (const write of await fc.sample(writes, {
      seed: 7,
      numRuns: Number(process.env.WRITE_COUNT ?? 40),
    })) {
      await writer.graphql(write, undefined, headers);
      const truth = Object.values((await direct.graphql(everything, undefined, headers)).json.data);
      const replies = await Promise.all(
        Object.values(cache).map(({ document }) => reader.graphql(document, undefined, headers)),
      );
      expect(
        replies.map(({ json }) => Object.values(json.data)[0]),
        write,
      ).toEqual(truth);
      seen.hits += replies.filter((reply) => reply.headers.get('cache-status').includes('hit')).length;
      seen.changes += Number(JSON.stringify(truth) !== previous);
      previous = JSON.stringify(truth);
    }
    // Otherwise a cache that kept nothing, or writes that changed nothing, would pass.
    expect(seen.hits).toBeGreaterThan(100);
    expect(seen.changes).toBeGreaterThan(15);
  });
});
