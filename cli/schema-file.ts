import { statSync } from 'node:fs';

const USUAL_NAME = 'schema.graphql';

/** The project's Dgraph schema, for when `--schema` names none. */
export function findSchemaFile(): string | undefined {
  return statSync(USUAL_NAME, { throwIfNoEntry: false })?.isFile() ? USUAL_NAME : undefined;
}
