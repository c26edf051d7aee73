import type { SchemaFile } from '../authorization.ts';
import { type Destination, examineChange, type Verdict } from '../schema-change/examine.ts';
import { findSchemaFile, isGeneratedApi } from '../schema-file.ts';
import { readText } from '../text-file.ts';
import { finding } from './finding.ts';

/** What would come of loading the project's schema into the Dgraph at `--dgraph`. */
export async function examineProjectSchema(
  dgraph: Destination | undefined,
  given: SchemaFile | undefined,
): Promise<Verdict> {
  const file = dgraph && (given ?? usualFile());
  if (!file) return { isValidated: false, findings: [] };
  const verdict = await examineChange(dgraph, file);
  if (!dgraph.sdl || !verdict.changes?.length) return verdict;
  const message = [`Its schema differs from ${file.path}, which would change this:`, ...verdict.changes].join(
    '\n',
  );
  const differs = finding(
    'schema_differs',
    dgraph.url,
    message,
    `Load the file with "release --dgraph", or bring it up to date.${given ? '' : ` The rest of this report goes by the schema in Dgraph. To judge your rules by the file, add --schema ${file.path}.`}`,
  );
  return { ...verdict, findings: [...verdict.findings, differs] };
}

function usualFile(): SchemaFile | undefined {
  const path = findSchemaFile();
  const file = path === undefined ? undefined : { path, text: readText(path) };
  return file && !isGeneratedApi(file.text) ? file : undefined;
}
