#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { debuglog } from 'node:util';
import { isNodeRecent, manifest, minimumNode } from './manifest.ts';
import { findPackageManager } from './package-manager.ts';
import { requirePeers } from './versions.ts';

const HELP = `Usage: dgraph-edge <command> [options]

Commands:
  init      Add a Worker, wrangler.toml and a pipeline to the current project
  dev       Run the gateway locally, with Dgraph and an inbox for its traces
  token     Print a token that "dev --local-tokens" accepts
  check     Show what a deploy would expose, refuse or fail at
  release   Build, upload source maps to Sentry and deploy to Cloudflare

Options:
  -h, --help      Show this help; after a command, show that command's
  -v, --version   Show the version`;

async function main([command, ...given]: string[]): Promise<void> {
  // npm takes the "--" of `npm run release -- --dry-run` for itself, and pnpm passes it on.
  const args = given.filter((arg) => arg !== '--');
  // Imports are lazy: init runs before the tools that the other commands need are installed.
  switch (command) {
    case 'init':
      requirePeers('wrangler');
      return (await import('./init/command.ts')).init(args);
    case 'dev':
      requireRecentTools(args, 'wrangler');
      return (await import('./dev/command.ts')).dev(args);
    case 'token':
      requireRecentTools(args);
      return (await import('./token/command.ts')).token(args);
    case 'check':
      requireRecentTools(args, 'wrangler');
      return (await import('./check/command.ts')).check(args);
    case 'release':
      requireRecentTools(args, 'wrangler', '@sentry/cli');
      return (await import('./release/command.ts')).release(args);
    case undefined:
    case '-h':
    case '--help':
      return console.log(HELP);
    case '-v':
    case '--version':
      return console.log(manifest.version);
    default:
      throw new Error(`Unknown command ${JSON.stringify(command)}.\n\n${HELP}`);
  }
}

function requireRecentTools(args: string[], ...tools: string[]): void {
  if (args.includes('--help') || args.includes('-h')) return;
  requirePeers(...tools);
  if (isNodeRecent()) return;
  const { name, exec } = findPackageManager();
  // pnpm skips the install script that fetches Node, until it is approved.
  const remedy =
    name === 'pnpm' && existsSync('node_modules/node')
      ? 'Run "pnpm approve-builds", choose node, and run "pnpm rebuild"'
      : setUpAdvice();
  throw new Error(
    `This command needs Node ${minimumNode} or later, and this is ${process.versions.node}. ` +
      `${remedy}: ${name} scripts and ${exec} then use the project's own Node.`,
  );
}

function setUpAdvice(): string {
  const { name, exec } = findPackageManager();
  return `Run "${exec} dgraph-edge init" and "${name} install"`;
}

function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  switch ((error as NodeJS.ErrnoException).code) {
    case 'ERR_MODULE_NOT_FOUND':
      return `${error.message}\n${setUpAdvice()} to add the tools that this command needs.`;
    case 'ERR_PARSE_ARGS_UNKNOWN_OPTION':
    case 'ERR_PARSE_ARGS_INVALID_OPTION_VALUE':
    case 'ERR_PARSE_ARGS_UNEXPECTED_POSITIONAL':
      return `${error.message.split('. ')[0]}. See "dgraph-edge ${process.argv[2]} --help".`;
    default:
      return placeOf(error) + error.message;
  }
}

/** wrangler keeps the place of a syntax error in its configuration out of the message. */
function placeOf(error: Error & { location?: { file?: string; line?: number } }): string {
  const { file, line } = error.location ?? {};
  return file ? `${relative('.', file)}${line ? `:${line}` : ''}: ` : '';
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  console.error(`dgraph-edge: ${explain(error)}`);
  debuglog('dgraph-edge')('%O', error);
  process.exitCode = 1;
}
