import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { FOR_EVERY_TOOL, findScript, WITHOUT_TOKENS } from '../../tools.ts';
import type { Environment } from '../environments.ts';
import { type Bundle, readBundle } from './bundle.ts';
import { damagedFiles, unreadableFiles } from './encodings.ts';

export type Build = { bundle: Bundle } | { complaint: string; isOfEncoding?: boolean };

type Source = Pick<Environment, 'name' | 'configPath' | 'config'>;

/** Builds as a deploy would. Environments with the same source share one build, as they do in a release. */
export class Builder {
  readonly #builds = new Map<string, Promise<Build>>();

  build(environment: Source): Promise<Build> {
    const { main, define, rules, no_bundle } = environment.config;
    const key = JSON.stringify([main, define, rules, no_bundle]);
    const build = this.#builds.get(key) ?? buildOnce(environment);
    this.#builds.set(key, build);
    return build;
  }
}

async function buildOnce({ name, configPath, config }: Source): Promise<Build> {
  if (!config.main) return { complaint: 'The configuration names no "main".' };
  const wrangler = findScript('wrangler', process.cwd());
  const scratch = await mkdtemp(join(tmpdir(), 'dgraph-edge-check-'));
  const [folder, metafile] = [join(scratch, 'worker'), join(scratch, 'inputs.json')];
  try {
    const args = [
      'deploy',
      '--dry-run',
      '--config',
      configPath,
      `--env=${name}`,
      '--outdir',
      folder,
      '--metafile',
      metafile,
    ];
    const env = { ...process.env, ...FOR_EVERY_TOOL, ...WITHOUT_TOKENS, WRANGLER_LOG: 'error' };
    const failure = await promisify(execFile)(process.execPath, [wrangler, ...args], { env }).then(
      () => undefined,
      (error: Error & { stderr?: string }) => error.stderr || error.message,
    );
    if (failure !== undefined) {
      const complaint = tidy(failure);
      return ofEncoding(unreadableFiles(complaint, configPath)) ?? { complaint };
    }
    const bundle = readBundle(join(folder, `${parse(config.main).name}.js`), config.rules);
    return ofEncoding(damagedFiles({ bundle, folder, metafile, configPath })) ?? { bundle };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function ofEncoding(complaints: string[]): Build | undefined {
  return complaints.length > 0 ? { complaint: complaints.join('\n'), isOfEncoding: true } : undefined;
}

function tidy(output: string): string {
  return stripVTControlCharacters(output)
    .split('\n')
    .filter((line) => line.trim() && !line.includes('Logs were written to'))
    .join('\n');
}
