import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sentryCli } from '../tools.ts';
import { listFiles } from './artifacts.ts';

interface SourceMap {
  debugId?: string;
  debug_id?: string;
}

export const listScripts = (folder: string): string[] =>
  listFiles(folder)
    .filter((file) => /\.[cm]?js$/.test(file))
    .map((file) => join(folder, file));

export const hasMap = (script: string): boolean => existsSync(`${script}.map`);

/** Ties each script in `folder` to its map by a debug id. */
export async function injectDebugIds(folder: string): Promise<void> {
  const scripts = listScripts(folder).filter(hasMap);
  if (scripts.length === 0) return;
  // Scripts without a map, such as a vendor's, keep their bytes and so their integrity hashes.
  await sentryCli(['sourcemaps', 'inject', ...scripts.flatMap((script) => [script, `${script}.map`])], {
    quiet: true,
  });
  for (const script of scripts) console.log(`${matchingDebugId(script)}  ${script}`);
}

/** sentry-cli uploads a pair that does not match without complaint, and Sentry then shows minified frames. */
function matchingDebugId(script: string): string | undefined {
  const map: SourceMap = JSON.parse(readFileSync(`${script}.map`, 'utf8'));
  const id = map.debugId ?? map.debug_id;
  const code = readFileSync(script, 'utf8');
  const reported = [...code.matchAll(/_sentryDebugIds\[\w+\]\s*=\s*["'`]([\da-f-]{36})/g)].map(
    (match) => match[1],
  );
  if (code.includes(`//# debugId=${id}`) && reported.length > 0 && reported.every((each) => each === id))
    return id;
  throw new Error(
    `${script} reports the debug id ${reported.join(' and ') || '(none)'}, but its map has ${id ?? 'none'}. ` +
      'Turn off any build plugin that injects debug ids of its own.',
  );
}
