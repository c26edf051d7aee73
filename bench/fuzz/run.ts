import { Client, type Transport } from './client.ts';
import {
  AGGREGATE_PANIC,
  type Answer,
  agree,
  hasErrors,
  judgeAlone,
  mayPanicOnAggregate,
  VALUE_REFUSAL,
} from './judge.ts';
import { Random } from './random.ts';
import { type OperationType, type Params, type Request, Requests } from './requests.ts';
import type { Rig } from './rig.ts';
import { type Ids, seed } from './seed.ts';

export interface Breach {
  what: string;
  schema?: keyof Rig['gateways'];
  request?: Params;
  gateway?: string;
  direct?: string;
}

export interface Tally {
  requests: number;
  /** How many requests ended in each way. */
  outcomes: Record<string, number>;
  breaches: Breach[];
}

/** Each round starts from the same few nodes. */
const REQUESTS_PER_ROUND = 1000;
const READS_AT_ONCE = 12;
const WRITES_BETWEEN_READS = 3;
// Dgraph races two ways of sorting, which order equal and missing values differently.
const TRIES_OF_A_READ = 20;
const TRANSPORTS: Record<OperationType, Transport[]> = {
  query: ['POST', 'POST', 'GET', 'batch'],
  mutation: ['POST', 'POST', 'POST', 'batch'],
  subscription: ['events'],
};

/** Sends random requests through the gateways, and judges each answer. It stops early if the Alpha dies. */
export async function runFuzz(
  rig: Rig,
  seedNumber: number,
  count: number,
  onRound?: (tally: Tally) => void,
): Promise<Tally> {
  const random = new Random(seedNumber);
  const requests = new Requests(rig.schema, random);
  const client = new Client(rig.alphaUrl);
  const tally: Tally = { requests: 0, outcomes: {}, breaches: [] };
  const issuesBefore = rig.sentry.issues.length;
  const excusedTraces: string[] = [];
  const refused: Request[] = [];

  async function tryOne(type: OperationType, ids: Ids): Promise<void> {
    const request = requests.next(type, ids);
    const schema = request.isOrdinary && random.chance(0.25) ? 'unknown' : 'known';
    const transport = random.pick(TRANSPORTS[type]);
    const [ours, theirs]: [Answer[], Answer[]] = [[], []];

    async function findOutcome(): Promise<string> {
      const answer = await client.askGateway(rig.gateways[schema].url, request, transport);
      ours.push(answer);
      const { breach, refusal } = judgeAlone(request, answer);
      if (breach) {
        if (mayPanicOnAggregate(request)) theirs.push(await client.askDirectly(request, ids));
        if (!theirs[0]?.text.includes('a panic was trapped')) throw new Error(breach);
        excusedTraces.push(/"traceId":"(\w+)"/.exec(answer.text)?.[1] ?? 'no trace');
        return AGGREGATE_PANIC;
      }
      if (refusal === VALUE_REFUSAL) refused.push(request);
      if (refusal) return refusal;

      theirs.push(await client.askDirectly(request, ids));
      if (ours.some((our) => theirs.some((their) => agree(request, our, their))))
        return hasErrors(answer) ? "Dgraph's own error" : 'data';
      const mayVary = type !== 'mutation' && request.plain.query.includes('order:');
      if (mayVary && ours.length < TRIES_OF_A_READ) return findOutcome();
      throw new Error('the answers differ');
    }

    tally.requests++;
    const outcome = await findOutcome().catch(({ message: what }: Error) => {
      tally.breaches.push({
        what,
        schema,
        request: request.sent,
        gateway: ours.at(-1)?.text,
        direct: theirs.at(-1)?.text,
      });
      return 'breach';
    });
    tally.outcomes[outcome] = (tally.outcomes[outcome] ?? 0) + 1;
  }

  async function runRound(end: number): Promise<void> {
    const ids = await seed(rig.alphaUrl);
    // After a breach, the two copies of the data may differ.
    const breachesBefore = tally.breaches.length;
    while (tally.requests < end && tally.breaches.length === breachesBefore) {
      await Promise.all(Array.from({ length: READS_AT_ONCE }, () => tryOne('query', ids)));
      if (random.chance(0.3)) await tryOne('subscription', ids);
      for (let write = 0; write < WRITES_BETWEEN_READS; write++) await tryOne('mutation', ids);
    }
    client.closeStream();
  }

  /** Without the schema the gateway lets some of these through. Dgraph may fail on them, but must survive. */
  async function survivesRefused(): Promise<boolean> {
    for (const request of refused.splice(0)) {
      const answer = await client.askGateway(rig.gateways.unknown.url, request, 'POST');
      if (judgeAlone(request, answer).refusal || (await client.isAlphaAlive())) continue;
      tally.breaches.push({ what: 'the Alpha died', schema: 'unknown', request: request.sent });
      return false;
    }
    return true;
  }

  while (tally.requests < count) {
    await runRound(Math.min(count, tally.requests + REQUESTS_PER_ROUND));
    const isAlive = await client.isAlphaAlive();
    if (!isAlive) tally.breaches.push({ what: 'the Alpha died' });
    if (!isAlive || !(await survivesRefused())) break;
    onRound?.(tally);
  }
  for (const issue of rig.sentry.issues.slice(issuesBefore))
    if (!excusedTraces.some((traceId) => issue.includes(traceId)))
      tally.breaches.push({ what: 'a Sentry issue', gateway: issue });
  return tally;
}
