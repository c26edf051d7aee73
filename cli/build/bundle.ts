import { existsSync, readFileSync } from 'node:fs';
import { dirname, posix, relative, resolve, sep } from 'node:path';

/** By the media type that wrangler uploads it with. */
const MODULE_TYPES = {
  'application/javascript+module': 'ESModule',
  'application/javascript': 'CommonJS',
  'application/wasm': 'CompiledWasm',
  'application/octet-stream': 'Data',
  'text/plain': 'Text',
} as const;

export interface Module {
  type: (typeof MODULE_TYPES)[keyof typeof MODULE_TYPES];
  path: string;
  contents: Buffer;
  /** Its source map, with paths from the project's folder. */
  map?: string | undefined;
}

/** A built Worker, in memory. */
export interface Bundle {
  entry: string;
  modules: Module[];
}

/** Reads the form that `wrangler deploy --outfile` wrote in place of uploading it. */
export async function readUpload(path: string): Promise<Bundle> {
  const bytes = readFileSync(path);
  const boundary = bytes.toString('latin1', '--'.length, bytes.indexOf('\r\n'));
  const headers = { 'content-type': `multipart/form-data; boundary=${boundary}` };
  const form = await new Response(bytes, { headers }).formData();
  const { main_module: entry, capnp_schema: schemaPart } = JSON.parse(String(form.get('metadata')));
  if (!entry)
    throw new Error('The Worker has no default export, and the gateway runs only in a module that has one.');

  const modules: Module[] = [];
  for (const [name, part] of form) {
    if (typeof part === 'string' || part.type === 'application/source-map' || name === schemaPart) continue;
    const type = MODULE_TYPES[part.type as keyof typeof MODULE_TYPES];
    if (!type) throw new Error(`The module ${name} is of the type ${part.type}, which is not supported.`);
    modules.push({ type, path: posix.normalize(name), contents: Buffer.from(await part.arrayBuffer()) });
  }
  return { entry, modules };
}

/** The map beside a script. Its frames read src/worker.ts, as in the repository, wherever the build's folder was. */
export function readMapOf(script: string, project: string): string | undefined {
  if (!existsSync(`${script}.map`)) return undefined;
  const { sourceRoot: _, ...map } = JSON.parse(readFileSync(`${script}.map`, 'utf8'));
  const fromProject = (source: string) =>
    source.startsWith('.')
      ? relative(project, resolve(dirname(script), source)).replaceAll(sep, '/')
      : source;
  return JSON.stringify({ ...map, sources: map.sources?.map(fromProject) });
}
