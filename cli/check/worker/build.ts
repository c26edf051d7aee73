import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { FOR_EVERY_TOOL, findScript, WITHOUT_TOKENS } from '../../tools.ts';
import type { Environment } from '../environments.ts';
import { type Bundle, readBundle } from './bundle.ts';

export type Build = { bundle: Bundle } | { complaint: string };

/** Builds as a deploy would. Environments with the same source share one build, as they do in a release. */
export class Builder {
  readonly #builds = new Map<string, Promise<Build>>();

  build(environment: Environment): Promise<Build> {
    const { main, define, rules, no_bundle } = environment.config;
    const key = JSON.stringify([main, define, rules, no_bundle]);
    const build = this.#builds.get(key) ?? buildOnce(environment);
    this.#builds.set(key, build);
    return build;
  }
}

async function buildOnce({ name, configPath, config }: Environment): Promise<Build> {
  if (!config.main) return { complaint: 'The configuration names no "main".' };
  const wrangler = findScript('wrangler', process.cwd());
  const folder = await mkdtemp(join(tmpdir(), 'dgraph-edge-check-'));
  try {
    const args = ['deploy', '--dry-run', '--config', configPath, `--env=${name}`, '--outdir', folder];
    const env = { ...process.env, ...FOR_EVERY_TOOL, ...WITHOUT_TOKENS, WRANGLER_LOG: 'error' };
    const failure = await promisify(execFile)(process.execPath, [wrangler, ...args], { env }).then(
      () => undefined,
      (error: Error & { stderr?: string }) => error.stderr || error.message,
    );
    if (failure !== undefined) return { complaint: tidy(failure) };
    return { bundle: readBundle(join(folder, `${parse(config.main).name}.js`), config.rules) };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function tidy(output: string): string {
  return stripVTControlCharacters(output)
    .split('\n')
    .filter((line) => line.trim() && !line.includes('Logs were written to'))
    .join('\n');
}
