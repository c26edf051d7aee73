import { GatewayError } from '../../src/base/errors.ts';
import { parseCallerJson } from '../../src/base/json.ts';
import { parseSettings } from '../../src/config/settings.ts';
import { checkOperation } from '../../src/graphql/check.ts';
import { analyseDocument } from '../../src/graphql/document/document.ts';
import type { Write } from '../../src/graphql/reading/writes.ts';
import { GuessedSchema } from '../../src/graphql/schema/guessed.ts';
import { KnownSchema } from '../../src/graphql/schema/known.ts';
import { parseSchema } from '../../src/graphql/schema/parse.ts';
import type { Params } from './requests/requests.ts';

/** Runs the gateway's checks in this process, to see its reading. A refused operation has none. */
export function readerOf(sdl: string, vars: Record<string, string>): (params: Params) => Write[] | undefined {
  const schema = new KnownSchema(parseSchema(sdl), new GuessedSchema([]));
  const { settings } = parseSettings(vars, false);
  return ({ query, variables }) => {
    try {
      const document = analyseDocument(query, settings.MAX_TOKENS);
      const params = { variables: parseCallerJson(variables, 'variables') as Record<string, unknown> };
      return checkOperation(document, params, settings, schema, {}).reading?.writes;
    } catch (error) {
      if (error instanceof GatewayError) return undefined;
      throw error;
    }
  };
}
