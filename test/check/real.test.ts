import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dgraphSettings, examineDgraph } from '../../cli/check/dgraph.ts';
import { InputSchema } from '../../cli/check/input-schema.ts';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { clientFor, startGateway } from '../support/gateway.ts';
import { forThisTest } from '../support/stack.ts';
import { sign } from '../support/tokens.ts';
import { introspect, observe } from './caller.ts';
import { examine, gravest, SOUND } from './examine.ts';
import { STRANGER } from './seeded-graph.ts';

const binary = findDgraphBinary();
const sdl = readFileSync(join(import.meta.dirname, 'schema.graphql'), 'utf8');

describe.skipIf(!binary)('on a real Dgraph', { timeout: 120_000 }, () => {
  let cluster;
  let dgraph;

  beforeAll(async () => {
    cluster = await startCluster({ binary });
    const { url } = cluster.alphas[0];
    await applySchema(url, sdl);
    dgraph = { url, schema: new InputSchema('schema', sdl), api: await introspect(url) };
  });
  afterAll(() => cluster?.stop());

  /** What `check` says, and what came of trying it through a gateway with the same settings and options. */
  async function compare({ vars = {}, options = {}, schema = sdl, act = undefined, token = undefined }) {
    const report = await examine({ config: { ...SOUND, vars }, options, schema });
    const fixture = { FIXTURE: 'withOptions', OPTIONS: JSON.stringify(options) };
    const gateway = await forThisTest(startGateway({ DGRAPH_URL: dgraph.url, ...fixture, ...vars }));
    const client = clientFor(
      gateway.url,
      token && { 'x-auth-token': token, authorization: `Bearer ${token}` },
    );
    const send = async (query, variables) =>
      (await (query.startsWith('/') ? client.request(query) : client.graphql(query, variables))).text;
    const observed = await observe(dgraph, send, act);
    const [anonymous] = report.exposure;
    const { types } = (token && anonymous.signedIn) || anonymous;
    // The DQL of these tests returns every node.
    expect(JSON.parse(JSON.stringify(types).replaceAll('"dql"', '"open"'))).toEqual(observed);
    return { report, observed };
  }
  const cellsOf = (table) =>
    Object.entries(table).flatMap(([type, row]) =>
      Object.keys(row)
        .filter((action) => row[action] !== 'no')
        .map((action) => `${action} ${type}`),
    );

  test('the table is what a caller can do with the default settings, and the findings name it', async () => {
    const { report, observed } = await compare({});
    expect(observed).toMatchObject({
      Author: { read: 'open', add: 'open', update: 'open', delete: 'open' },
      Article: { read: 'rule', add: 'no', update: 'no', delete: 'no' },
      Stamp: { read: 'open', add: 'open', update: 'no', delete: 'no' },
      Feedback: { read: 'no', add: 'open' },
    });
    expect(gravest(report).filter((line) => !line.startsWith('open_write'))).toEqual([
      'writable_auth_field Article.isPublic',
      'writable_auth_field Article.owner',
      'writable_auth_field Comment.isOpen',
      'writable_auth_field Folder.isShared',
      'edge_bypasses_auth Author.pinned',
      'edge_bypasses_auth Folder.items',
      'dql_bypasses_auth Query.payroll',
    ]);
    expect(report.findings).toContainEqual(
      expect.objectContaining({
        name: 'open_write',
        place: 'Draft',
        message: 'Anybody can add, update and delete its nodes.',
      }),
    );
  });

  test('with unguarded writes closed', async () => {
    const { observed } = await compare({ vars: { ALLOW_UNGUARDED_MUTATIONS: 'false' } });
    expect(cellsOf(observed).filter((cell) => !cell.startsWith('read'))).toEqual([
      'add Comment',
      'update Comment',
      'add Folder',
    ]);
  });

  test('with rules that open one write, and close others', async () => {
    const rules = { Draft: { add: 'public' }, Comment: { update: 'nobody' } };
    const { observed } = await compare({ vars: { ALLOW_UNGUARDED_MUTATIONS: 'false' }, options: { rules } });
    expect(cellsOf(observed).filter((cell) => !cell.startsWith('read'))).toEqual([
      'add Draft',
      'add Comment',
      'add Folder',
    ]);
  });

  test('without mutations', async () => {
    const { observed } = await compare({ vars: { ALLOW_MUTATIONS: 'false' } });
    expect(cellsOf(observed).filter((cell) => !cell.startsWith('read'))).toEqual([]);
  });

  test('when callers must be verified', async () => {
    const { observed } = await compare({ vars: { AUTH_REQUIRED: 'true', API_KEYS: 'key' } });
    expect(cellsOf(observed)).toEqual([]);
  });

  test('with strict trusted documents and routes', async () => {
    const manifest = {
      list: '{ queryArticle { id author { id drafts { id } } } }',
      sign: 'mutation ($stamps: [StampRef]) { addAuthor(input: [{ handle: "new_true new_false", stamps: $stamps }]) { numUids } }',
      purge:
        'mutation { deleteOwned(filter: { has: note }) { numUids } deleteDraft(filter: { has: text }) { numUids } }',
    };
    const routes = [
      { method: 'GET', path: '/authors', graphql: '{ queryAuthor { id } }' },
      { method: 'GET', path: '/settings', graphql: '{ querySetting { key } }', access: 'authenticated' },
      { method: 'GET', path: '/diaries', dql: '{ all(func: type(Diary)) { uid } }', access: 'public' },
    ];
    const { report, observed } = await compare({
      vars: { ALLOW_UNGUARDED_MUTATIONS: 'false' },
      options: { trustedDocuments: { manifest }, routes },
      async act(caller) {
        await caller.tryEverything();
        for (const { path } of routes) await caller.send(path);
        for (const text of Object.values(manifest))
          await caller.send(text, { stamps: [{ text: 'new_true new_false' }] });
      },
    });
    expect(cellsOf(observed)).toEqual([
      'read Author',
      'add Author',
      'read Article',
      'delete Draft',
      'add Stamp',
      'read Diary',
    ]);
    expect(gravest(report)).toContain('dql_bypasses_auth GET /diaries');
  });

  test.for([
    [
      '{ queryAuthor(filter: { bio: { anyofterms: "a" }, handle: { in: ["a"] }, not: { has: [rank] } }, order: { asc: rank, then: { desc: bio } }, offset: 1) { id } }',
      true,
    ],
    [
      '{ getAuthor(handle: "a") { articlesAggregate(filter: { isPublic: true }) { count titleMax } pinned(filter: { memberTypes: [Diary] }) { ... on Diary { entry } } } }',
      true,
    ],
    [
      'query ($f: OwnedFilter, $o: InvoiceOrder, $h: [AuthorHasFilter]) { queryOwned(filter: $f) { __typename ... on Invoice { total } } queryInvoice(order: $o) { note } queryAuthor(filter: { has: $h }) { id } payroll { amount } }',
      true,
    ],
    [
      'mutation { updateAuthor(input: { filter: { id: ["0xfffff"] }, remove: { pinned: [{ diaryRef: { id: "0xfffff" } }], articles: { id: "0xfffff" } } }) { numUids author { id } } }',
      true,
    ],
    ['subscription { queryAuthor { id } }', true],
    ['{ queryAuthor(filter: { role: { in: [EDITOR] }, rank: { ge: 1 } }) @cascade { id } }', true],
    ['{ queryAuthor(filter: { role: { eq: EDITER } }) { id } }', false],
    ['{ queryAuthor(filter: { rank: { gte: 1 } }) { id } }', false],
    ['{ queryAuthor @casade { id } }', false],
    ['mutation { addAuthor(input: [{ handle: ann }]) { numUids } }', false],
    ['subscription { queryDraft { id } }', false],
    ['{ queryAuthor { hnadle } }', false],
    ['{ queryAuthor { articles } }', false],
    ['{ queryAuthor { bio { text } } }', false],
    ['{ queryOwned { total } }', false],
    ['{ queryOwned { ... on Invioce { total } } }', false],
    ['{ queryStamp { id } }', false],
    ['{ aggregateAuthor { total } }', false],
    ['{ queryAuthor(limit: 1) { id } }', false],
    ['{ getAuthor(bio: "a") { id } }', false],
    ['{ queryArticle { author(first: 1) { id } } }', false],
    ['{ payroll(first: 1) { id } }', false],
    ['{ queryDraft(filter: { text: { eq: "a" } }) { id } }', false],
    ['{ queryAuthor(filter: { or: [{ bio: { eq: "a" } }] }) { id } }', false],
    ['{ queryAuthor(filter: { has: name }) { id } }', false],
    ['{ queryAuthor(order: { asc: rnak }) { id } }', false],
    ['{ queryAuthor(first: $n) { id } }', false],
    ['query ($n: Int) { queryAuthor { id } }', false],
    ['query ($f: AutorFilter) { queryAuthor(filter: $f) { id } }', false],
    ['mutation { addAuthor(input: [{ handle: "a", drafts: [{ txt: "a" }] }]) { numUids } }', false],
    ['mutation { updateAuthor(input: { filter: { has: bio }, patch: { bio: "a" } }) { numUids } }', false],
  ])('Dgraph agrees on whether this is valid: %s', async ([text, isValid]) => {
    const { findings } = await examine({ schema: sdl, files: { 'a.graphql': text } });
    const { json } = await clientFor(dgraph.url).graphql(text);
    expect({
      check: !findings.some(({ name }) => name === 'invalid_operation'),
      dgraph: 'data' in json,
    }).toEqual({ check: isValid, dgraph: isValid });
  });

  test('a sound Dgraph gives its schema and no finding', async () => {
    const { text, findings } = await examineDgraph(dgraphSettings(`${dgraph.url}/graphql`, {}));
    expect(findings).toEqual([]);
    expect(text.read()).toBe(sdl);
  });

  test('ClosedByDefault leaves only the DQL field', async () => {
    const schema = sdl.replace('"Algo"', '"ClosedByDefault":true,"Algo"');
    await applySchema(dgraph.url, schema);
    const { observed } = await compare({ schema });
    expect(cellsOf(observed)).toEqual(['read Salary']);
  });

  describe('for a signed-in stranger', () => {
    const schema = sdl + readFileSync(join(import.meta.dirname, 'signed-in.graphql'), 'utf8');
    const JWT_SECRET = 'a-secret-of-more-than-thirty-two-bytes';
    const VERIFIES = { JWT_SECRET, DGRAPH_AUTH_HEADER: 'X-Auth-Token' };
    const claims = { isAuthenticated: 'true', role: 'authenticated', email: 'stranger@mail.test' };
    const placesOf = ({ findings }, name) =>
      findings.filter((each) => each.name === name).map(({ place }) => place);
    let token;

    beforeAll(async () => {
      const key = new TextEncoder().encode(JWT_SECRET);
      token = await sign({ sub: STRANGER, iss: 'https://login.test', claims }, { key });
      await applySchema(dgraph.url, schema);
      dgraph = { ...dgraph, schema: new InputSchema('schema', schema), api: await introspect(dgraph.url) };
    }, 120_000);

    test('the second table is what she can do past AUTH_REQUIRED, the guard and the rules', async () => {
      const vars = { ...VERIFIES, AUTH_REQUIRED: 'true', ALLOW_UNGUARDED_MUTATIONS: 'false' };
      const rules = { Draft: { write: 'authenticated' }, Author: { delete: 'nobody' } };
      const { report, observed } = await compare({ schema, token, vars, options: { rules } });
      expect(observed).toMatchObject({
        Todo: { read: 'rule', add: 'rule', update: 'rule', delete: 'rule' },
        Wiki: { read: 'open', add: 'open', update: 'open', delete: 'open' },
        Memo: { read: 'no', add: 'no', update: 'no', delete: 'no' },
        Article: { read: 'rule', add: 'rule', update: 'rule', delete: 'no' },
        Draft: { read: 'no', add: 'open', update: 'open', delete: 'open' },
      });
      const exposed = Object.keys(observed).filter(
        (type) => type !== 'Draft' && [observed[type].update, observed[type].delete].includes('open'),
      );
      expect(placesOf(report, 'signed_in_write')).toEqual(exposed);
      expect(placesOf(report, 'edge_bypasses_auth')).toEqual(['Author.pinned', 'Folder.items']);
    });

    test('whom only Dgraph verifies', async () => {
      const { observed } = await compare({ schema, token, vars: { ALLOW_UNGUARDED_MUTATIONS: 'false' } });
      expect([observed.Wiki.delete, observed.Draft.delete]).toEqual(['open', 'no']);
    });

    test('whose token does not reach Dgraph', async () => {
      const vars = { JWT_SECRET, ALLOW_UNGUARDED_MUTATIONS: 'false', DGRAPH_AUTH_HEADER: 'none' };
      const { observed } = await compare({ schema, token, vars });
      expect([observed.Wiki.delete, observed.Draft.delete]).toEqual(['no', 'open']);
    });

    test('with strict trusted documents and routes', async () => {
      const manifest = { purge: 'mutation { deleteWiki(filter: { has: text }) { numUids } }' };
      const routes = [
        { method: 'GET', path: '/todos', graphql: '{ queryTodo { id } }', access: 'authenticated' },
        { method: 'GET', path: '/memos', dql: '{ all(func: type(Memo)) { uid } }', access: 'authenticated' },
      ];
      const { observed } = await compare({
        schema,
        token,
        vars: VERIFIES,
        options: { trustedDocuments: { manifest }, routes },
        async act(caller) {
          await caller.tryEverything();
          for (const request of [manifest.purge, '/todos', '/memos']) await caller.send(request);
        },
      });
      expect(cellsOf(observed)).toEqual(['read Todo', 'delete Wiki', 'read Memo']);
    });

    test('under ClosedByDefault', async () => {
      const closed = schema.replace('"Algo"', '"ClosedByDefault":true,"Algo"');
      await applySchema(dgraph.url, closed);
      const { report, observed } = await compare({ schema: closed, token, vars: VERIFIES });
      expect([report.exposure[0].types.Author.read, observed.Author.read]).toEqual(['no', 'open']);
    });
  });
});
