import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { findPackageManager } from './package-manager.ts';

type Variables = Record<string, string | undefined>;

export const FOR_EVERY_TOOL: Variables = {
  ASTRO_TELEMETRY_DISABLED: '1',
  WRANGLER_SEND_METRICS: 'false',
  WRANGLER_SEND_ERROR_REPORTS: 'false',
  // Printing the banner asks the registry for updates.
  WRANGLER_HIDE_BANNER: 'true',
  WRANGLER_NO_SKILLS_UPDATE_PROMPTS: 'true',
  SENTRY_CLI_NO_TELEMETRY: '1',
  SENTRY_DISABLE_UPDATE_CHECK: 'true',
  // A .env file is for development, and must not redirect a release.
  SENTRY_LOAD_DOTENV: '0',
  // With it, sentry-cli calls a failed upload a success.
  SENTRY_ALLOW_FAILURE: undefined,
};

/** A build runs its dependencies' code, and Sentry's build plugin would upload by itself if it had a token. */
export const WITHOUT_TOKENS: Variables = {
  SENTRY_AUTH_TOKEN: undefined,
  CLOUDFLARE_API_TOKEN: undefined,
  CLOUDFLARE_API_KEY: undefined,
  CF_API_TOKEN: undefined,
  CF_API_KEY: undefined,
};

/** Runs a step of a build, without the tokens. It gives the program's warnings, or throws all that it printed. */
export async function runBuildTool(
  program: string,
  args: string[],
  cwd: string,
  variables?: Variables,
): Promise<string> {
  const env = { ...process.env, ...FOR_EVERY_TOOL, ...WITHOUT_TOKENS, ...variables };
  // On Windows, a package manager is a script for the shell.
  const shell = process.platform === 'win32' && program !== process.execPath;
  const tidy = (output: string) =>
    stripVTControlCharacters(output)
      .split('\n')
      .filter((line) => line.trim() && !line.includes('Logs were written to'))
      .join('\n');
  try {
    return tidy((await promisify(execFile)(program, args, { cwd, env, shell, maxBuffer: Infinity })).stderr);
  } catch (cause) {
    const { stdout = '', stderr = '', message } = cause as Error & { stdout?: string; stderr?: string };
    throw new Error(tidy(`${stdout}\n${stderr}`) || message, { cause });
  }
}

export function wrangler(args: string[], variables?: Variables): Promise<void> {
  return run(
    `wrangler ${args[0]}`,
    process.execPath,
    [findScript('wrangler', process.cwd()), ...args],
    variables,
  );
}

export function astro(site: string, args: string[], variables: Variables): Promise<void> {
  const script = findScript('astro', site);
  return run(`astro ${args[0]}`, process.execPath, [script, ...args, '--root', site], variables);
}

export async function sentryCli(args: string[], { dryRun = false, quiet = false } = {}): Promise<void> {
  if (dryRun) return console.log(`Would run: sentry-cli ${args.join(' ')}`);
  const { SentryCli } = await import('@sentry/cli');
  await run(`sentry-cli ${args[0]} ${args[1]}`, SentryCli.getPath(), args, {}, quiet);
}

export function findScript(name: string, folder: string): string {
  const require = createRequire(join(folder, 'package.json'));
  try {
    const manifestPath = require.resolve(`${name}/package.json`);
    return join(dirname(manifestPath), require(manifestPath).bin[name]);
  } catch (cause) {
    throw new Error(`${name} is not installed. Run "${findPackageManager().name} install" in ${folder}.`, {
      cause,
    });
  }
}

async function run(
  label: string,
  program: string,
  args: string[],
  variables?: Variables,
  quiet = false,
): Promise<void> {
  const child = spawn(program, args, {
    env: { ...process.env, ...FOR_EVERY_TOOL, ...variables },
    // Without input, no tool asks questions: a release runs the same by hand as in a pipeline.
    stdio: ['ignore', quiet ? 'ignore' : 'inherit', 'inherit'],
  });
  // A cancelled job must not leave a deploy running behind it.
  const stop = () => child.kill();
  process.once('SIGTERM', stop);
  const [code, signal] = await once(child, 'exit').finally(() => process.off('SIGTERM', stop));
  if (code !== 0)
    throw new Error(`${label} failed (${signal ?? `exit code ${code}`}), so the release stopped.`);
}
