import { text } from 'node:stream/consumers';
import { runBundle } from '../../support/workerd.ts';
import { AUTHORIZATION } from '../callers.ts';
import { send } from '../servers.ts';
import { type DrawnRule, optionOf } from './draw.ts';

export type RuledGateway = Awaited<ReturnType<typeof startRuledGateway>>;

/** A gateway that verifies the run's callers, and takes new rules at any time. `bundle` is that of the fixtures. */
export async function startRuledGateway(bundle: string, alphaUrl: string) {
  const { VerificationKey, Header } = JSON.parse(AUTHORIZATION.slice(AUTHORIZATION.indexOf('{')));
  const running = await runBundle(bundle, {
    FIXTURE: 'drawnRules',
    DGRAPH_URL: alphaUrl,
    DGRAPH_AUTH_HEADER: Header,
    JWT_SECRET: VerificationKey,
    LOG_REQUESTS: 'false',
    DGRAPH_TIMEOUT_MS: '60000',
  });
  async function setRules(rules: DrawnRule[]): Promise<void> {
    const reply = await send(`${running.url}/drawn-rules`, JSON.stringify(optionOf(rules)));
    const body = await text(reply);
    if (reply.statusCode !== 200) throw new Error(`The gateway did not take its rules: ${body}`);
  }
  return { ...running, setRules };
}
