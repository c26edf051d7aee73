import { losesToken, lostHeaders } from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import { type Target, verifiesCallers } from '../target.ts';

/** Whether a caller's token arrives in the header that Dgraph reads. */
export function examineTokenHeader(target: Target): Finding[] {
  const { settings, schema } = target;
  const wanted = schema?.model.tokenHeader;
  const sent = settings.DGRAPH_AUTH_HEADER;
  if (!wanted) return [];
  if (wanted in settings.DGRAPH_HEADERS) {
    const message = `It sets ${wanted}, the header that the schema reads its token from, so every caller has that token's rights, beyond what the table shows.`;
    return [finding('token_header', 'DGRAPH_HEADERS', message, `Remove ${wanted} from DGRAPH_HEADERS.`)];
  }
  if (!losesToken(settings, verifiesCallers(target), wanted)) return [];

  const gateway = sent
    ? `the gateway sends it in ${sent}`
    : 'a gateway that verifies callers passes on none unless told to';
  const message = `The schema reads its token from ${wanted}, but ${gateway}. To @auth, every caller is anonymous.`;
  const remedy = `Set DGRAPH_AUTH_HEADER to ${wanted}, or to none if Dgraph is to get no token.`;
  return [finding('token_header', 'DGRAPH_AUTH_HEADER', message, remedy)];
}

/** A provider signs the tokens of all its apps with the same keys. Only the audience tells them apart. */
export function examineAudience({ settings, schema }: Target): Finding[] {
  const { JWT_AUDIENCE, JWT_JWKS_URL, JWT_PUBLIC_KEY, JWT_SECRET } = settings;
  const audience = schema?.audience() ?? [];
  if (audience.length === 0 || JWT_AUDIENCE.length > 0 || !(JWT_JWKS_URL || JWT_PUBLIC_KEY || JWT_SECRET))
    return [];
  const message =
    "The schema names an Audience, but the gateway asks for none. It takes another app's token for a verified caller, which passes your guards and rules.";
  return [finding('missing_audience', 'JWT_AUDIENCE', message, `Set JWT_AUDIENCE to ${audience.join()}.`)];
}

/** The headers that `@custom` fields ask for, and that the gateway would drop. */
export function examineResolverHeaders({ settings, schema }: Target): Finding[] {
  const message =
    "A @custom field forwards this header, but the gateway doesn't, so the resolver never gets it.";
  return lostHeaders(settings, schema?.model ?? {}).map((name) =>
    finding('dropped_header', name, message, 'List it in FORWARD_HEADERS.'),
  );
}
