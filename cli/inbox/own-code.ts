import { existsSync, readFileSync } from 'node:fs';
import { SourceMap, type SourceOrigin } from 'node:module';
import { dirname, isAbsolute, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Failure } from './model.ts';

const FRAME = /^(.*?) \((.*):(\d+):(\d+)\)$/;
/** Outside node_modules where the package is linked. */
const GATEWAYS_SOURCE = fileURLToPath(new URL('../../src/', import.meta.url));

/** Turns an exception's stack from lines of the Worker's bundle into those of its sources, and finds the user's own. */
export function withOwnCode(failure: Failure, mapOf = readMap): Failure {
  if (failure.attributes['error.code'] !== 'INTERNAL_ERROR') return failure;
  const maps = new Map<string, SourceMap | undefined>();
  let ownPlace: string | undefined;
  const frames = failure.frames.map((frame) => {
    const [, name, file = '', line, column] = FRAME.exec(frame) ?? [];
    if (!isAbsolute(file)) return frame;
    if (!maps.has(file)) maps.set(file, mapOf(file));
    const origin: Partial<SourceOrigin> = maps.get(file)?.findOrigin(Number(line), Number(column)) ?? {};
    // Vite's stacks name the source file, but count the lines of the code that it made of it.
    const path = resolve(dirname(file), origin.fileName ?? file);
    const place = relative('.', path) + (origin.lineNumber ? `:${origin.lineNumber}` : '');
    const isOwn = !path.startsWith(GATEWAYS_SOURCE) && !/[\\/](node_modules|\.wrangler)[\\/]/.test(path);
    if (isOwn && existsSync(path)) ownPlace ??= place;
    return origin.fileName ? `${name} (${place})` : frame;
  });
  return { ...failure, frames, ownPlace };
}

/** Any page can send an envelope, so only wrangler's folder in this project is read. */
function readMap(bundle: string): SourceMap | undefined {
  if (!/^\.wrangler[\\/]/.test(relative('.', bundle))) return undefined;
  try {
    return new SourceMap(JSON.parse(readFileSync(`${bundle}.map`, 'utf8')));
  } catch {
    return undefined;
  }
}
