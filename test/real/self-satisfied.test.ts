import { describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { examine, gravest } from '../check/examine.ts';
import { sign } from '../support/tokens.ts';
import { binary, useDatabase } from './database.ts';

const JWT_SECRET = 'a-secret-of-more-than-thirty-two-bytes';
const query = (inOrg) => `{ rule: "query ($sub: String!) { queryMember { org { ${inOrg} } } }" }`;
const PEER = query('members(filter: { name: { eq: $sub }, isOwner: true }) { id }');
const ADMIN = '{ rule: "{ $role: { eq: \\"admin\\" } }" }';

const schemaWith = (rule) => `
  type Org { id: ID! members: [Member] @hasInverse(field: org) owners: [Member] }
  type Member @auth(add: ${rule}) { id: ID! name: String @search(by: [hash]) isOwner: Boolean @search org: Org }
  # Dgraph.Authorization {"VerificationKey":"${JWT_SECRET}","Header":"X-Token","Namespace":"n","Algo":"HS256"}`;

describe.skipIf(!binary)('check warns of an add rule just if a stranger can make herself an owner', () => {
  const database = useDatabase(schemaWith(ADMIN));

  test.for([
    ['it asks for an owner among the members', PEER, undefined, true],
    ['or for an admin', `{ or: [${ADMIN}, ${PEER}] }`, undefined, true],
    ['and for an admin', `{ and: [${ADMIN}, ${PEER}] }`, undefined, false],
    [
      'it asks in a list of its own',
      query('owners(filter: { name: { eq: $sub } }) { id }'),
      undefined,
      false,
    ],
    ['a rule closes the field', PEER, { Member: { fields: { isOwner: { add: 'nobody' } } } }, false],
  ])('where %s', async ([, rule, rules, isOpen]) => {
    const schema = schemaWith(rule);
    const vars = { JWT_SECRET, DGRAPH_AUTH_HEADER: 'X-Token' };
    await applySchema(database.url, schema);
    const [{ id }] = (await database.direct.graphql('mutation { addOrg(input: [{}]) { org { id } } }')).json
      .data.addOrg.org;
    const token = await sign({ sub: 'eve' }, { key: new TextEncoder().encode(JWT_SECRET) });
    const add = `mutation { addMember(input: [{ name: "eve", isOwner: true, org: { id: "${id}" } }]) { numUids } }`;
    const { json } = await database
      .gatewayWith({ rules }, vars)
      .graphql(add, undefined, { 'x-token': token });

    const isWarned = gravest(await examine({ schema, vars, options: { rules } })).includes(
      'self_satisfied_auth Member',
    );
    expect([json.data?.addMember?.numUids === 1, isWarned]).toEqual([isOpen, isOpen]);
  });
});
