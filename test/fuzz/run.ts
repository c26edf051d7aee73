import { Client, type Transport } from './client.ts';
import {
  type Answer,
  agree,
  hasErrors,
  isAboutVectorLength,
  judgeAlone,
  unavoidableFailure,
  VALUE_REFUSAL,
  VECTOR_LENGTH,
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
const READS_AT_ONCE = 35;
const WRITES_BETWEEN_READS = 5;
// Asked twice directly, Dgraph may answer differently. It races two ways of sorting, which order equal and missing
// values differently, and calls the lambda of a deleted node only sometimes.
const MAY_VARY = /order:|greeting/;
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
  let haveCopiesDiverged = false;
  const refused: Request[] = [];

  async function tryOne(type: OperationType, ids: Ids): Promise<void> {
    const request = requests.next(type, ids);
    const schema = request.isOrdinary && random.chance(0.25) ? 'unknown' : 'known';
    const transport = random.pick(TRANSPORTS[type]);
    const [ours, theirs]: [Answer[], Answer[]] = [[], []];

    async function findOutcome(): Promise<string> {
      const answer = await client.askGateway(rig.gateways[schema].url, request, transport);
      ours.push(answer);
      const { breach, refusal } = judgeAlone(answer);
      if (refusal === VALUE_REFUSAL) {
        if (request.isOrdinary) throw new Error('an ordinary request was refused');
        refused.push(request);
      }
      if (refusal) return refusal;

      const direct = await client.askDirectly(request, ids);
      theirs.push(direct);
      if (breach) {
        const failure = unavoidableFailure(request, answer, direct);
        if (!failure) throw new Error(breach);
        excusedTraces.push(/"traceId":"(\w+)"/.exec(answer.text)?.[1] ?? 'no trace');
        return failure;
      }
      if (ours.some((our) => theirs.some((their) => agree(request, our, their))))
        return hasErrors(answer) ? "Dgraph's own error" : 'data';
      if (type === 'mutation' && [...ours, ...theirs].some(isAboutVectorLength)) return VECTOR_LENGTH;
      const mayVary = type !== 'mutation' && MAY_VARY.test(request.plain.query);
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
    if (outcome === 'breach' || outcome === VECTOR_LENGTH) haveCopiesDiverged = true;
    tally.outcomes[outcome] = (tally.outcomes[outcome] ?? 0) + 1;
  }

  async function runRound(end: number): Promise<void> {
    const ids = await seed(rig.alphaUrl);
    haveCopiesDiverged = false;
    while (tally.requests < end && !haveCopiesDiverged) {
      await Promise.all(Array.from({ length: READS_AT_ONCE }, () => tryOne('query', ids)));
      if (random.chance(0.5)) await tryOne('subscription', ids);
      for (let write = 0; write < WRITES_BETWEEN_READS; write++) await tryOne('mutation', ids);
    }
    client.closeStream();
  }

  /** Without the schema the gateway lets some of these through. Dgraph may fail on them, but must survive. */
  async function survivesRefused(): Promise<boolean> {
    for (const request of refused.splice(0)) {
      const answer = await client.askGateway(rig.gateways.unknown.url, request, 'POST');
      if (judgeAlone(answer).refusal || (await client.isAlphaAlive())) continue;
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
