import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { useIsolates } from '../schema/isolates.ts';
import { clientFor } from '../support/gateway.ts';
import { unique } from '../support/stack.ts';

const binary = findDgraphBinary();
const REFUSED = 'GRAPHQL_VALIDATION_FAILED';
const NOBODY = '{ rule: "{ $ROLE: { eq: \\"none\\" } }" }';
const SCHEMA = `
type Topic { k: String! @id parent: Topic children: [Topic] @hasInverse(field: parent) }
type User { k: String! @id friends: [User] following: [User] blocked: [User] }
enum Answer { true false maybe }
enum Stage { DRAFT EDITED }
type Item {
  k: String! @id
  tags: [String]
  answer: Answer
  n: Int! @default(add: { value: "0" })
  updatedAt: DateTime! @default(add: { value: "$now" }, update: { value: "$now" })
  stage: Stage! @default(add: { value: "DRAFT" }, update: { value: "EDITED" })
  editor: String @default(update: { value: "-" })
  seen: Boolean! @default(add: { value: "true" }, update: { value: "false" })
  parts: [Item]
}
type Flag { k: String! @id tags: [String] dirty: Boolean! @default(add: { value: "true" }, update: { value: "true" }) }
type Tag { name: String! @id label: String edited: DateTime! @default(update: { value: "$now" }) }
type Doc @auth(add: { rule: "query { queryDoc { id } }" }) { id: ID! title: String @search(by: [hash]) tags: [Tag] main: Tag }
type Locked @auth(update: ${NOBODY}, delete: ${NOBODY}) { k: String! @id text: String }
type Log @generate(mutation: { delete: false }) { id: ID! text: String }
type P @key(fields: "k") @withSubscription { k: String! @id a: Int friends: [P] }
type Form { k: String! @id open: Boolean @search } type Field { k: String! @id form: Form! }
type Post { k: String! @id comments: [Comment] @hasInverse(field: post) } type Comment { k: String! @id post: Post! }
type Switch {
  k: String! @id
  a: Int
  isOn: Boolean @default(update: { value: "true" })
  stage: Stage @default(update: { value: "EDITED" })
  n: Int @default(update: { value: "2" })
}
interface Work { id: ID! code: String! @id state: String! @default(update: { value: "x" }) }
type Book implements Work { k: String! @id cites: [Work] }
type Buyer @key(fields: "id") @extends { id: ID! @external level: Int } type Review { id: ID! buyer: Buyer! }
type Mark { name: String @id i: Int @id big: Int64 @id others: [Mark] }
type Fixed @generate(mutation: { add: false, delete: false }) { id: ID! text: String }
type Spot { id: ID! label: String at: [Float!] @embedding }
type Twin { id: ID! a: Int @dgraph(pred: "twin") b: Int @dgraph(pred: "twin") }
type Changed { k: String! @id at: DateTime @search n: String }
# Dgraph.Authorization {"VerificationKey":"k","Header":"X-Token","Namespace":"n","Algo":"HS256"}
`;

describe.skipIf(!binary)('on a real Dgraph', () => {
  const zone = useIsolates();
  let url;
  let direct;
  let gateway;
  beforeAll(async () => {
    const cluster = await startCluster({ binary });
    url = cluster.alphas[0].url;
    await applySchema(url, SCHEMA);
    direct = clientFor(url);
    gateway = zone.isolate({ DGRAPH_URL: url });
    return cluster.stop;
  });

  async function data(client, query, variables = undefined) {
    const { json } = await client.graphql(query, variables);
    expect(json.errors, query).toBeUndefined();
    return Object.values(json.data)[0];
  }
  const add = (type, input) =>
    data(direct, `mutation ($in: [Add${type}Input!]!) { add${type}(input: $in) { numUids } }`, { in: input });
  async function issuesOf({ traceId }) {
    // An event leaves with its trace's spans, so it has arrived by the time a later trace has.
    await zone.sentry.trace(traceId);
    await zone.sentry.trace((await gateway.graphql('{ __typename }')).traceId);
    return zone.sentry.eventsOf(traceId);
  }

  describe('cost', () => {
    const nested = (fields) => fields.reduceRight((inner, name) => `${name} { k ${inner} }`, '');
    const nodesIn = (value) => JSON.stringify(value).split('"k"').length - 1;
    const tree = (k, depth) => ({ k, children: depth ? [0, 1, 2].map((n) => tree(k + n, depth - 1)) : [] });
    beforeAll(async () => {
      await add('Topic', tree('t', 5));
      const users = Array.from({ length: 10 }, (_, index) => ({ k: `u${index}` }));
      await add('User', users);
      const everybody = { friends: users, following: users, blocked: users };
      const link = 'mutation ($set: UserPatch) { updateUser(input: { filter: {}, set: $set }) { numUids } }';
      await data(direct, link, { set: everybody });
    });

    test.for(['children', 'children(first: 50)'])(
      'a tree runs at any depth by %s, and returns each node once',
      async (edge) => {
        const query = `{ ${nested(['getTopic(k: "t")', ...Array(12).fill(edge)])} }`;
        expect(nodesIn(await data(gateway, query))).toBe(364);
      },
    );

    test.for(['friends', 'following'])('%s of the same run', async (edge) => {
      expect(nodesIn(await data(gateway, `{ ${nested(['queryUser', edge, edge])} }`))).toBe(1110);
    });

    test.for([
      [['queryUser', 'following', 'following', 'following'], 11_110],
      [['queryUser', 'following', 'friends', 'blocked', 'following'], 111_110],
      [['queryTopic', 'children', 'parent', 'children', 'parent', 'children'], 6535],
    ])('%j is refused, and directly returns many times what is stored', async ([fields, nodes]) => {
      const query = `{ ${nested(fields)} }`;
      expect([(await gateway.graphql(query)).code, nodesIn(await data(direct, query))]).toEqual([
        'TOO_COSTLY',
        nodes,
      ]);
    });
  });

  describe('defaults', () => {
    const READ = 'query ($k: String!) { getItem(k: $k) { tags n updatedAt stage editor seen } }';
    const filter = 'filter: { k: { eq: $k } }';
    const [set, remove] = [{ tags: ['z'] }, { tags: ['x'] }];

    test.for([
      [
        'literals',
        (k) => [
          `($k: String) { updateItem(input: { ${filter}, set: { tags: ["z"] }, remove: { tags: ["x"] } })`,
          { k },
        ],
        ['z'],
      ],
      [
        'patches in variables',
        (k) => [
          `($k: String, $set: ItemPatch, $remove: ItemPatch) { updateItem(input: { ${filter}, set: $set, remove: $remove })`,
          { k, set, remove },
        ],
        ['z'],
      ],
      [
        'an input in a variable',
        (k) => [
          '($in: UpdateItemInput!) { updateItem(input: $in)',
          { in: { filter: { k: { eq: k } }, set, remove } },
        ],
        ['z'],
      ],
      [
        'no set',
        (k) => [`($k: String) { updateItem(input: { ${filter}, remove: { tags: ["x"] } })`, { k }],
        [],
      ],
      [
        'a set that is left out',
        (k) => [
          `($k: String, $set: ItemPatch) { updateItem(input: { ${filter}, set: $set, remove: { tags: ["x"] } })`,
          { k },
        ],
        [],
      ],
      [
        'no set in a variable',
        (k) => [
          '($in: UpdateItemInput!) { updateItem(input: $in)',
          { in: { filter: { k: { eq: k } }, remove } },
        ],
        [],
      ],
      [
        'a variable that is left out',
        (k) => [
          `($k: String, $at: DateTime) { updateItem(input: { ${filter}, set: { updatedAt: $at }, remove: { tags: ["x"] } })`,
          { k },
        ],
        [],
      ],
    ])('an update with a remove leaves each field its default, with %s', async ([, request, tags]) => {
      const k = unique('item');
      await add('Item', { k, tags: ['x'] });
      const [call, variables] = request(k);
      expect(await data(gateway, `mutation ${call} { numUids } }`, variables)).toEqual({ numUids: 1 });
      const updatedAt = expect.stringMatching(/^2/);
      expect(await data(direct, READ, { k })).toEqual({
        tags,
        n: 0,
        updatedAt,
        stage: 'EDITED',
        editor: '-',
        seen: false,
      });
    });

    test("a caller's own value for such a field stays", async () => {
      const k = unique('item');
      await add('Item', { k });
      const update = `mutation ($k: String) { updateItem(input: { ${filter}, set: { stage: DRAFT, editor: "+" }, remove: { tags: ["x"] } }) { item { stage editor } } }`;
      expect(await data(gateway, update, { k })).toEqual({ item: [{ stage: 'DRAFT', editor: '+' }] });
    });

    test.for([
      ['remove: { a: 1 }', { isOn: false, stage: 'EDITED', n: 2 }],
      ['remove: { stage: DRAFT }', { isOn: false, stage: null, n: 2 }],
      ['set: { n: $n }', { isOn: true, stage: 'EDITED', n: 2 }],
    ])('the repair of %s loses and revives nothing', async ([patch, after]) => {
      const k = unique('switch');
      await add('Switch', { k, isOn: false, stage: 'DRAFT', n: 1 });
      const variables = patch.includes('$n') ? '$k: String, $n: Int' : '$k: String';
      const update = `mutation (${variables}) { updateSwitch(input: { ${filter}, ${patch} }) { switch { isOn stage n } } }`;
      expect(await data(gateway, update, { k })).toEqual({ switch: [after] });
    });

    test('a link through an interface gets no default', async () => {
      await add('Book', { k: 'cited', code: 'cited', state: 's' });
      const write =
        'mutation { addBook(input: { k: "citing", code: "citing", state: "s", cites: { code: "cited" } }) { book { cites { state } } } }';
      expect(await data(gateway, write)).toEqual({ book: [{ cites: [{ state: 's' }] }] });
    });

    test('a remove is refused where nothing can keep a required default', async () => {
      const reply = await gateway.graphql(
        'mutation { updateFlag(input: { filter: { has: k }, remove: { tags: ["x"] } }) { numUids } }',
      );
      expect([reply.code, reply.message]).toEqual([REFUSED, expect.stringContaining('Flag.dirty')]);
    });

    test('a variable that is left out gives way to the default, and a null is refused', async () => {
      const write = `mutation ($k: String!, $part: String!, $n: Int) {
        addItem(input: { k: $k, n: $n, parts: { k: $part, n: $n } }) { item { n parts { n } } } }`;
      const keys = () => ({ k: unique('item'), part: unique('item') });
      expect(await data(gateway, write, keys())).toEqual({ item: [{ n: 0, parts: [{ n: 0 }] }] });
      const reply = await gateway.graphql(write, { ...keys(), n: null });
      expect([reply.code, reply.message]).toEqual([
        REFUSED,
        expect.stringContaining("Item.n is required, so it can't be null"),
      ]);
    });

    test('a nested node whose required field has only a default for updates gets that, and counts as an add', async () => {
      const write =
        'mutation ($name: String) { addDoc(input: { tags: { name: $name }, main: { name: $name } }) { doc { tags { edited } } } }';
      const variables = { name: unique('tag') };
      const closed = zone.isolate({ DGRAPH_URL: url, ALLOW_UNGUARDED_MUTATIONS: 'false' });
      expect((await closed.graphql(write, variables)).code).toBe('UNGUARDED_MUTATION');
      expect(await data(gateway, write, variables)).toEqual({
        doc: [{ tags: [{ edited: expect.stringMatching(/^2/) }] }],
      });
    });
  });

  describe('required edges and keys', () => {
    const move = async (calls) => {
      const [from, to, comment] = [unique('post'), unique('post'), unique('comment')];
      await add('Post', [{ k: from, comments: { k: comment } }, { k: to }]);
      const query = `mutation { ${calls.map((call) => `${call} { numUids }`).join(' ')} }`;
      const reply = await gateway.graphql(
        query.replaceAll('FROM', from).replaceAll('TO', to).replaceAll('COMMENT', comment),
      );
      await data(direct, '{ queryComment { post { k } } }');
      return reply.json.errors?.[0].message;
    };
    const UNLINK =
      'updatePost(input: { filter: { k: { eq: "FROM" } }, remove: { comments: { k: "COMMENT" } } })';
    const onComment = (patches) => `updateComment(input: { filter: { k: { eq: "COMMENT" } }, ${patches} })`;

    test.for([
      [UNLINK],
      [onComment('remove: { post: null }')],
      [onComment('remove: { post: { k: "FROM" } }')],
    ])('%s is refused', async (calls) => expect(await move(calls)).toContain('Comment.post is required'));

    test.for([
      [UNLINK, 'deleteComment(filter: { k: { eq: "COMMENT" } })'],
      [UNLINK, onComment('set: { post: { k: "TO" } }')],
      [onComment('set: { post: { k: "TO" } }, remove: { post: { k: "FROM" } }')],
    ])('%s runs, with %s', async (calls) => expect(await move(calls)).toBeUndefined());

    test('a key is refused where Dgraph would write the values of a remove in its place', async () => {
      const write = `mutation { updateP(input: { filter: { has: k }, set: { k: "new" }, remove: { friends: { k: "new", a: 9 } } }) { numUids } }`;
      expect((await gateway.graphql(write)).message).toContain(
        'one value of P.k stands for two different things',
      );
    });

    test.for([
      ['addReview(input: { buyer: { level: 1 } })', 'its required field "id"'],
      ['addReview(input: { buyer: { id: null } })', 'its required field "id"'],
      [
        'addMark(input: { others: [{ i: 1 }, { name: "y", i: 1 }, { name: "y" }] })',
        'one value of Mark.name',
      ],
      ['updateFixed(input: { filter: { id: "0x1" }, set: { text: "t" } })', 'neither an add nor a delete'],
    ])('%s is refused', async ([call, reason]) => {
      expect((await gateway.graphql(`mutation { ${call} { numUids } }`)).message).toContain(reason);
    });

    test('two spellings of one Int64 key are one key to Dgraph too', async () => {
      const reply = await gateway.graphql(
        'mutation { addMark(input: [{ big: 8 }, { big: "008", name: "v" }]) { numUids } }',
      );
      expect(reply.message).toContain('duplicate XID found: 8');
      expect(await data(direct, '{ queryMark(filter: { big: { eq: 8 } }) { name } }')).toEqual([]);
    });

    test('a delete that @generate withholds is no such field', async () => {
      const query = 'mutation { deleteLog(filter: {}) { msg } }';
      const reply = await gateway.graphql(query);
      const noSuchField = expect.stringContaining('Cannot query field "deleteLog" on type "Mutation".');
      expect([reply.code, reply.message]).toEqual([REFUSED, noSuchField]);
      expect((await direct.graphql(query)).message).toEqual(noSuchField);
    });
  });

  test('a write that is known to have changed nothing leaves the cache alone', async () => {
    const document = 'query Texts { queryLocked { text } }';
    const cached = zone.isolate({ DGRAPH_URL: url }, { cache: { Texts: { document, ttl: 600 } } });
    const isHit = async () => (await cached.graphql(document)).headers.get('cache-status').includes('hit');
    await add('Locked', { k: 'a' });
    await expect.poll(isHit).toBe(true);
    for (const [write, staysCached] of [
      ['updateLocked(input: { filter: { has: k }, set: { text: "b" } }) { n: numUids }', true],
      ['deleteLocked(filter: { has: k }) { msg }', true],
      ['addLocked(input: { k: "a" }) { numUids } later: addLocked(input: { k: "b" }) { numUids }', true],
      ['addLocked(input: { k: "c" }) { numUids } later: addLocked(input: { k: "a" }) { numUids }', false],
    ]) {
      await cached.graphql(`mutation { ${write} }`);
      expect(await isHit(), write).toBe(staysCached);
    }
  });

  describe('whose error it is', () => {
    beforeAll(() => add('P', { k: 'b', friends: { k: 'c', a: 1 } }));

    test.for(['[]', '[1]', '[{ __typename: "Z" }]', '[{ __typename: "P" }]'])(
      "the representations %s are the caller's mistake",
      async (list) => {
        const query = `{ found: _entities(representations: ${list}) { __typename } }`;
        const reply = await gateway.graphql(query);
        expect([reply.json.errors, await issuesOf(reply)]).toEqual([
          (await direct.graphql(query)).json.errors,
          [],
        ]);
      },
    );

    test.for([
      '{ aggregateTwin { aMax bMax } }',
      '{ querySimilarSpotByEmbedding(by: at, topK: 1, vector: [1, 1]) { id } }',
      'mutation { renamed: updateLocked(input: { filter: { has: k }, set: { k: "x" } }) { numUids } }',
    ])('anybody can make Dgraph fail on %s, so that raises no issue', async (query) => {
      const reply = await gateway.graphql(query);
      expect([reply.message, await issuesOf(reply)]).toEqual([(await direct.graphql(query)).message, []]);
      expect(reply.message).toMatch(/multiple times|not indexed|panic/);
    });

    test.for([
      '{ getP(k: "b") { friendsAggregate { aMax count } k } }',
      '{ getP(k: "b") { friendsAggregate { ...Both } k } } fragment Both on PAggregateResult { aMax count }',
      '{ getP(k: "b") { ...Mine k } } fragment Mine on P { friendsAggregate { aMax ... on PAggregateResult { count } } }',
      '{ getP(k: "b") { friendsAggregate { aMax } friendsAggregate { count } k } }',
    ])('a count may follow another aggregate: %s', async (query) => {
      expect(await data(gateway, query)).toEqual({ friendsAggregate: { aMax: 1, count: 1 }, k: 'b' });
    });

    test('an entity whose fields are all skipped keeps its place', async () => {
      const query =
        '{ _entities(representations: [{ __typename: "P", k: "b" }]) { ... on P { k @skip(if: true) } } }';
      expect([await data(direct, query), await data(gateway, query)]).toEqual([[], [{ __typename: 'P' }]]);
    });

    test("a required edge without its node is our failure, unless the caller's filter hid it", async () => {
      await add('Field', [
        { k: 'kept', form: { k: 'kept' } },
        { k: 'orphan', form: { k: 'gone' } },
      ]);
      // A delete through GraphQL would leave the edge, pointing at an empty node.
      await fetch(`${url}/mutate?commitNow=true`, {
        method: 'POST',
        headers: { 'content-type': 'application/rdf' },
        body: 'upsert { query { f as var(func: eq(Field.k, "orphan")) } mutation { delete { uid(f) <Field.form> * . } } }',
      });
      await add('Field', { k: 'dangling', form: { k: 'deleted' } });
      await data(direct, 'mutation { deleteForm(filter: { k: { eq: "deleted" } }) { msg } }');
      for (const k of ['orphan', 'dangling']) {
        const broken = await gateway.graphql(`{ getField(k: "${k}") { form { k } } }`);
        expect([broken.code, (await zone.sentry.event(broken.traceId)).tags['error.code']]).toEqual(
          Array(2).fill('DGRAPH_INCOMPLETE_DATA'),
        );
      }
      for (const form of [
        'form(filter: { open: true }) { k }',
        'form @cascade { open }',
        'form { k @skip(if: true) }',
      ]) {
        const hidden = await gateway.graphql(`{ getField(k: "kept") { ${form} } }`);
        expect([hidden.code, await issuesOf(hidden)], form).toEqual([undefined, []]);
      }
    });

    test("a stored text in a field that became an Int is masked, and a caller's bad date is not", async () => {
      await add('Changed', { k: 'a', n: 'stored-secret' });
      await applySchema(url, SCHEMA.replace('@search n: String', '@search n: Int'));
      for (const query of [
        '{ queryChanged { n } }',
        'mutation { updateChanged(input: { filter: { has: k }, set: { at: "2020-01-01" } }) { changed { n } } }',
      ]) {
        await expect.poll(async () => (await direct.graphql(query)).text).toContain('parsing');
        const reply = await gateway.graphql(query);
        expect([reply.code, reply.text.includes('secret')]).toEqual(['DGRAPH_INCOMPLETE_DATA', false]);
        expect(JSON.stringify(await zone.sentry.event(reply.traceId))).not.toContain('stored-secret');
      }
      const mistaken = await gateway.graphql('{ queryChanged(filter: { at: { gt: "n\\u006fn-é" } }) { k } }');
      expect([mistaken.message, await issuesOf(mistaken)]).toEqual([
        expect.stringContaining('parsing time'),
        [],
      ]);
    });
  });
});
