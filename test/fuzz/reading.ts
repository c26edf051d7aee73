import { GatewayError } from '../../src/base/errors.ts';
import { parseCallerJson } from '../../src/base/json.ts';
import { parseSettings } from '../../src/config/settings.ts';
import { Schema } from '../../src/graphql/api/schema.ts';
import { analyseDocument } from '../../src/graphql/document/document.ts';
import { judge, toOperation } from '../../src/graphql/judge.ts';
import type { Write } from '../../src/graphql/reading/writes.ts';
import { parseSchema } from '../../src/graphql/schema/parse.ts';
import type { Params } from './requests/requests.ts';

/** Runs the gateway's checks in this process, to see its reading. A refused operation has none. */
export function readerOf(sdl: string, vars: Record<string, string>): (params: Params) => Write[] | undefined {
  const schema = new Schema(parseSchema(sdl));
  const { settings } = parseSettings(vars, false);
  return ({ query, variables }) => {
    try {
      const document = analyseDocument(query, settings.MAX_TOKENS);
      const params = { variables: parseCallerJson(variables, 'variables') as Record<string, unknown> };
      return toOperation(judge(document, params, settings, schema, {}), settings).reading?.writes;
    } catch (error) {
      if (error instanceof GatewayError) return undefined;
      throw error;
    }
  };
}
