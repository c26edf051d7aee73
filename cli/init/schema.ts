import { parseSchema, Schema, type SchemaModel } from '../../src/internal.ts';
import { findAuthorization } from '../authorization.ts';
import { describeClosedWrites } from '../closed-writes.ts';
import { readText } from '../text-file.ts';
import { type SchemaSettings, settingsFor } from './schema-settings.ts';

export interface ProjectSchema extends SchemaSettings {
  path: string;
  /** Absent, as is the next, when the file is not a schema that Dgraph takes. */
  text?: string;
  /** What to tell the user. */
  closedWrites?: string;
}

/** A file that can't be read stops `init`, because a second run would not add its settings to wrangler.toml. */
export function readProjectSchema(path: string): ProjectSchema {
  try {
    const text = readText(path);
    if (!text.trim()) return { path, vars: {}, notes: [`${path} is empty, so no settings follow from it`] };
    const model = parse(path, text);
    // Code generators write the generated API to a file of the same name.
    if (Object.values(model.types.Query?.fields ?? {}).some(({ custom }) => !custom)) {
      const note = `${path} looks like a generated API, not the schema that you give Dgraph, so no settings follow from it`;
      return { path, vars: {}, notes: [note] };
    }
    const closedWrites = describeClosedWrites(new Schema(model));
    return { path, text, closedWrites, ...settingsFor(model, findAuthorization({ path, text })) };
  } catch (cause) {
    throw new Error(
      `${(cause as Error).message}\nNothing was written. Correct the file, and run init again.`,
      { cause },
    );
  }
}

function parse(path: string, text: string): SchemaModel {
  try {
    return parseSchema(text);
  } catch (cause) {
    throw new Error(`${path} can't be read as a schema: ${(cause as Error).message}.`, { cause });
  }
}
