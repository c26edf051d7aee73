import { type GraphQLSchema, parse, print, visit } from 'graphql';
import type { Client } from './client.ts';
import { type Answer, BROKEN_DQL, errorsOf } from './judge.ts';
import { nameNode } from './requests/json.ts';
import { plainOf } from './requests/plain.ts';
import type { Params, Request } from './requests/requests.ts';
import type { Layout } from './schemas/layout.ts';
import { isAsSpecified, specifiedAnswer } from './specified.ts';
import type { Verdict } from './trial.ts';

// Dgraph merges some fields wrongly only now and then.
const SENDINGS = 3;

interface Setting {
  schema: GraphQLSchema;
  layout: Layout;
  client: Client;
}

/** With an alias of its own for each field. */
function unmerged({ query, variables }: Params): Params {
  let count = 0;
  const Field = { leave: (node: object) => ({ ...node, alias: nameNode(`f${count++}`) }) };
  return { query: print(visit(parse(query), { Field })), variables };
}

/** Judges a read that is made of fragments. The outcome that `askGateway` gives is empty unless it was refused. */
export async function tryFragments(
  { schema, layout, client }: Setting,
  { sent, plain, caller }: Request,
  askGateway: () => Promise<Verdict & { gateway: Answer }>,
): Promise<Verdict> {
  let verdict = await askGateway();
  if (verdict.outcome) return verdict;
  const expected = await specifiedAnswer(schema, sent, (params) =>
    client.askDirectly(plainOf(schema, layout, params).plain, caller),
  );
  const notJudged = (reason: string) => ({ ...verdict, outcome: `fragments, not judged: ${reason}` });
  const breached = (what: string): Verdict => ({
    ...verdict,
    outcome: 'breach',
    findings: [{ breach: `fragments: ${what}` }],
    direct: { status: 200, text: JSON.stringify(expected) },
  });
  if ('refusal' in expected) return breached(`it admitted ${expected.refusal}`);
  if ('unknown' in expected) return notJudged(expected.unknown);

  for (let count = 1; ; count++) {
    const [error] = errorsOf(verdict.gateway);
    if (error) {
      // The executor asks nothing below an empty list, but Dgraph fails on a bad filter or rule there too.
      const direct = errorsOf(await client.askDirectly(unmerged(plain), caller));
      const isPanic = error.includes('a panic was trapped') && /Max\b/.test(sent.query);
      if (isPanic || BROKEN_DQL.test(error))
        return notJudged('Dgraph fails on @auth or on an empty aggregate');
      if (error.endsWith('Invalid filter statement') && /\{\s*\}/.test(plain.query + plain.variables))
        return notJudged('Dgraph refuses a filter that has an empty part');
      return direct.includes(error) ? notJudged('Dgraph fails with nothing to merge') : breached('it fails');
    }
    if (!isAsSpecified(JSON.parse(verdict.gateway.text).data, expected.data))
      return breached('the answer is not as specified');
    if (count === SENDINGS) return { ...verdict, outcome: 'fragments: as specified' };
    verdict = await askGateway();
  }
}
