import { generateKeyPairSync } from 'node:crypto';
import { bindingProblems, parseSettings, type Settings, settingsIn } from '../../../src/internal.ts';
import { type Environment, namesIn } from '../environments.ts';
import { type Finding, finding } from '../finding.ts';

/** Valid values for the secrets whose mere presence matters to another setting. */
const STAND_INS: Record<string, string> = {
  DGRAPH_URL: 'https://dgraph.invalid',
  DGRAPH_USER: 'unknown',
  DGRAPH_PASSWORD: 'unknown',
  JWT_JWKS_URL: 'https://keys.invalid',
  JWT_PUBLIC_KEY: String(generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' })),
  JWT_SECRET: 'unknown',
  API_KEYS: 'unknown',
};

/** Reads an environment's settings as the Worker will, with a stand-in for each secret that is only declared. */
export function readSettings(
  environment: Environment,
  hasAuthenticateHook: boolean,
): { settings: Settings; findings: Finding[] } {
  const given = { ...environment.config.vars, ...environment.secrets };
  const known = settingsIn(given);
  const standIns = Object.entries(STAND_INS).filter(([name]) => !(name in known));
  const declared = standIns.filter(([name]) => namesIn(environment).includes(name) && !(name in given));
  const parseWith = (assumed: [string, string][]) =>
    parseSettings({ ...Object.fromEntries(assumed), ...known }, hasAuthenticateHook);

  const { settings, problems } = parseWith(declared);
  const withEverySecret = parseWith(standIns).problems;
  // Which algorithm a key needs depends on its value.
  const isStandInsOwn = (problem: string) =>
    !known.JWT_PUBLIC_KEY && problem.startsWith('JWT_PUBLIC_KEY needs');
  const findings = problems
    .filter((problem) => !isStandInsOwn(problem))
    .map((problem) => (withEverySecret.includes(problem) ? wrong(problem) : missing(problem)));
  return { settings, findings: [...findings, ...bindingProblems(given).map(wrong)] };
}

const subjectOf = (problem: string) => problem.split(' ')[0] as string;

function wrong(problem: string): Finding {
  const remedy = 'Correct it. Until then the Worker answers every request with INVALID_SETTINGS.';
  return finding('wrong_setting', subjectOf(problem), `${problem}.`, remedy);
}

/** A secret that was set by hand, and not declared, would mend it. */
function missing(problem: string): Finding {
  const remedy =
    'Set what is missing, or the Worker will serve no request. If it is a secret already, list it in secrets.required.';
  return finding('missing_setting', subjectOf(problem), `${problem}.`, remedy);
}
