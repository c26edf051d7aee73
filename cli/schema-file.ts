import { statSync } from 'node:fs';

const USUAL_NAME = 'schema.graphql';

/** The project's Dgraph schema, for when `--schema` names none. */
export function findSchemaFile(): string | undefined {
  return statSync(USUAL_NAME, { throwIfNoEntry: false })?.isFile() ? USUAL_NAME : undefined;
}

/** Code generators write the API that Dgraph generates to a file of the same usual name. */
export const isGeneratedApi = (sdl: string) => /^input Add\w+Input\b/m.test(sdl);
