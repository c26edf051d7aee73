import { beforeAll, describe, expect, test } from 'vitest';
import { run } from '../release/project.ts';
import { inPackage, readManifest, user } from './installation.ts';

/** The findings of version 0.2.0, each with its level and a place in the project below. */
const FINDINGS = [
  ['ineffective_rule', 'error', 'User.emial'],
  ['refused_operation', 'error', 'app/ruled.graphql:1'],
  ['invalid_operation', 'error', 'app/untagged.ts:1'],
  ['workers_dev_open', 'warning', 'workers_dev'],
  ['invocation_logs', 'warning', 'observability'],
  ['dropped_header', 'warning', 'x-tenant'],
  ['missing_audience', 'warning', 'JWT_AUDIENCE'],
  ['rule_without_verification', 'warning', 'User.role'],
  ['writable_auth_field', 'warning', 'Note.owner'],
  ['hidden_field_reached', 'warning', 'User.greeting'],
  ['refused_by_variable', 'warning', 'app/nested.graphql:1'],
  ['refused_by_variable', 'note', 'app/optional.graphql:1'],
  ['closed_write', 'note', 'ALLOW_UNGUARDED_MUTATIONS'],
];

const SCHEMA = `
type User { id: ID! email: String role: String greeting: String @lambda }
type Note @auth(query: { rule: "query ($sub: String!) { queryNote(filter: { owner: { eq: $sub } }) { id } }" }) {
  id: ID!
  owner: String @search(by: [hash])
}
type Vote { id: ID! value: Int reason: Reason }
type Reason { id: ID! text: String }
type Query { news: String @custom(http: { url: "http://127.0.0.1/", method: GET, forwardHeaders: ["X-Tenant"] }) }
# Dgraph.Authorization {"VerificationKey":"key","Header":"X-Token","Namespace":"claims","Algo":"HS256","Audience":["app"]}`;

const WORKER = `
import { createGateway } from 'dgraph-edge';

export default createGateway({
  rules: {
    User: { fields: { email: { read: 'nobody' }, emial: { read: 'nobody' }, role: { update: 'authenticated' } } },
    Vote: { write: 'public' },
  },
});`;

const CONFIG = {
  name: 'app',
  main: 'worker.ts',
  compatibility_date: '2026-12-01',
  observability: { enabled: true },
  env: {
    open: { workers_dev: true, routes: ['app.example.test/*'] },
    guarded: { secrets: { required: ['JWT_SECRET'] }, vars: { ALLOW_UNGUARDED_MUTATIONS: 'false' } },
  },
};

const FILES = {
  'wrangler.json': JSON.stringify(CONFIG),
  'worker.ts': WORKER,
  'schema.graphql': SCHEMA,
  'app/ruled.graphql': '{ getUser(id: "0x1") { email } }',
  'app/untagged.ts': 'export const query = `query Roles { queryUser { rol } }`;',
  'app/nested.graphql': 'mutation ($vote: AddVoteInput!) { addVote(input: [$vote]) { numUids } }',
  'app/optional.graphql': 'mutation ($ids: [ID!]) { deleteVote(filter: { id: $ids }) { numUids } }',
};

describe('check, in version 0.2.0', () => {
  async function check(...args) {
    const program = inPackage(readManifest().bin['dgraph-edge']);
    const options = { cwd: user.path('ruled'), env: user.isolated };
    const { stdout, output } = await run(
      process.execPath,
      [program, 'check', 'app', '--json', ...args],
      options,
    );
    expect(stdout, output).toMatch(/^\{/);
    return JSON.parse(stdout);
  }

  let report;
  let ignoring;
  beforeAll(async () => {
    user.write(Object.fromEntries(Object.entries(FILES).map(([path, text]) => [`ruled/${path}`, text])));
    const ignored = FINDINGS.map(([name, , place]) => `--ignore=${name}:${place}`);
    [report, ignoring] = await Promise.all([check(), check(...ignored)]);
  }, 300_000);

  test.for(FINDINGS)('%s has the level %s, and can be ignored', ([name, level, place]) => {
    const levelsIn = ({ findings }) =>
      findings.filter((each) => each.name === name && each.place === place).map((each) => each.level);
    expect(levelsIn(report), JSON.stringify(report.findings)).toContain(level);
    expect(levelsIn(ignoring)).toEqual([]);
  });

  test('--json has the fields that rules close', () => {
    const { types, fields } = report.exposure.find(({ environments }) => environments.includes('open'));
    expect(types.User).toMatchObject({ read: 'open', update: 'open' });
    expect(fields).toMatchObject({
      'User.email': { read: 'no', add: 'open', update: 'open' },
      'User.role': { read: 'open', add: 'open', update: 'no' },
    });
  });
});
