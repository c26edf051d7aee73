import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Unstable_RawConfig as RawConfig, Unstable_Config as WranglerConfig } from 'wrangler';
import { findScript, runBuildTool } from '../tools.ts';
import { readConfig, withConfigFile } from '../wrangler-config.ts';
import { type Bundle, readMapOf, readUpload } from './bundle.ts';
import { damagedFiles, unreadableFiles } from './encodings.ts';
import type { Source } from './key.ts';
import { buildsItself, runOwnBuild } from './own-build.ts';

export interface Build {
  bundle: Bundle;
  /** The configuration that goes with it, as its environment sees it. */
  config: WranglerConfig;
  /** The whole of that configuration, if the build wrote it. */
  generated?: RawConfig;
  warnings: string;
}

/** Gives what `wrangler deploy` would upload for this environment. What it throws is fit to be shown. */
export async function build(source: Source): Promise<Build> {
  const { name, configPath: ownPath } = source;
  const folder = dirname(ownPath);
  if (!buildsItself(folder)) return dryRun(source);
  const generated = await runOwnBuild(folder, name);
  return withConfigFile(folder, generated, async (configPath) => ({
    ...(await dryRun({ name, configPath, config: await readConfig(configPath, name) })),
    generated,
  }));
}

async function dryRun({ name, configPath, config }: Source): Promise<Build> {
  const { main, no_bundle, base_dir } = config;
  if (!main) throw new Error('The wrangler configuration names no "main", so there is no Worker.');
  const folder = dirname(configPath);
  const scratch = mkdtempSync(join(realpathSync(tmpdir()), 'dgraph-edge-build-'));
  const [outdir, upload, metafile] = [
    join(scratch, 'out'),
    join(scratch, 'upload'),
    join(scratch, 'inputs.json'),
  ];
  const args = [
    ...['deploy', '--dry-run', `--config=${configPath}`, `--env=${name}`],
    ...[`--outdir=${outdir}`, `--outfile=${upload}`, `--metafile=${metafile}`],
    // Sentry needs a map, even if Cloudflare is to get none.
    ...(no_bundle ? [] : ['--upload-source-maps']),
  ];
  try {
    const warnings = await runBuildTool(
      process.execPath,
      [findScript('wrangler', folder), ...args],
      folder,
    ).catch((error: Error) => {
      // After a build command has failed, wrangler prints its own stack and the whole child process.
      const complaint = error.message.replace(/\n +at .*(\n .*)*/, '');
      throw new Error(unreadableFiles(complaint, folder).join('\n') || complaint);
    });
    const bundle = await readUpload(upload);
    const damaged = damagedFiles(bundle, metafile, folder);
    if (damaged.length > 0) throw new Error(damaged.join('\n'));

    const entry = no_bundle ? main : join(outdir, bundle.entry);
    for (const module of bundle.modules) {
      const file = module.path === bundle.entry ? entry : join(base_dir ?? dirname(main), module.path);
      module.map = readMapOf(file, folder);
    }
    return { bundle, config, warnings };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
