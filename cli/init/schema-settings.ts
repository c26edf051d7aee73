import { lostHeaders, parseSettings, type SchemaModel, settingsIn } from '../../src/internal.ts';
import type { Authorization } from '../authorization.ts';

export interface SchemaSettings {
  /** Safe to commit. */
  vars: Record<string, string>;
  /** The value of JWT_SECRET. */
  secret?: string;
  /** What the user has to see to. */
  notes: string[];
}

/** The gateway's settings that follow from a schema. */
export function settingsFor(model: SchemaModel, authorization: Authorization | undefined): SchemaSettings {
  const settings = authorization ? signInSettings(authorization) : { vars: {}, notes: [] };
  const forwarded = lostHeaders(
    { DGRAPH_AUTH_HEADER: undefined, DGRAPH_HEADERS: {}, FORWARD_HEADERS: [] },
    model,
  );
  if (forwarded.length === 0) return settings;
  return { ...settings, vars: { ...settings.vars, FORWARD_HEADERS: forwarded.join(',') } };
}

function signInSettings(authorization: Authorization): SchemaSettings {
  const { place, header, algorithm, key, jwksUrls, audience } = authorization;
  const isShared = algorithm?.startsWith('HS');
  const headerVars = { DGRAPH_AUTH_HEADER: header };
  const tokenSettings = settingsIn({
    [isShared ? 'JWT_SECRET' : 'JWT_PUBLIC_KEY']: key,
    JWT_JWKS_URL: jwksUrls[0],
    JWT_ALGORITHMS: algorithm,
    JWT_AUDIENCE: audience.join(','),
  });

  // Half of these settings would refuse every token, so it is all or none.
  const obstacle = findObstacle(authorization) ?? findProblem({ ...headerVars, ...tokenSettings });
  if (obstacle) {
    const note = `${place}: the gateway can't verify tokens by this line, because ${obstacle}. See docs/authentication.md in the package`;
    return { vars: findProblem(headerVars) ? {} : headerVars, notes: [note] };
  }
  const { JWT_SECRET: secret, ...vars } = tokenSettings;
  const notes = secret
    ? [`${place} holds a shared secret, and whoever reads it can sign in as anybody: don't commit it`]
    : [];
  return { vars: { ...headerVars, ...vars }, secret, notes };
}

function findObstacle({ algorithm, key, jwksUrls, audience }: Authorization): string | undefined {
  if (jwksUrls.length > 1) return 'it has several JWKUrls, and JWT_JWKS_URL takes one';
  if (jwksUrls.length === 1 && (key || algorithm)) return 'it has a JWKUrl beside a VerificationKey or Algo';
  if (jwksUrls.length === 0 && !(key?.trim() && algorithm))
    return 'it has no JWKUrl, nor a VerificationKey with an Algo';
  if (algorithm?.startsWith('HS') && key !== key?.trim()) return 'its secret begins or ends with white space';
  if (audience.some((name) => !name || name.includes(',') || name !== name.trim())) {
    return 'an Audience is empty, has a comma, or begins or ends with white space';
  }
  return undefined;
}

/** The gateway's own judgement, which never quotes a value. */
function findProblem(settings: Record<string, string>): string | undefined {
  return parseSettings({ DGRAPH_URL: 'http://127.0.0.1', ...settings }, false).problems[0];
}
