import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { FOR_EVERY_TOOL, findScript } from '../tools.ts';
import { UNSAMPLED } from './ask.ts';

const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 5000;

interface ServerOptions {
  name: 'wrangler' | 'vite' | 'astro';
  /** Where the tool is installed for. */
  folder: string;
  args: string[];
  variables?: Record<string, string | undefined>;
  /** Answers once the tool serves. */
  readyUrl: string;
  /** Lines of output to leave out. */
  noise: RegExp;
}

/** A development server in a child process. Its start-up chatter is shown only if it fails to start. */
export class ServerProcess {
  /** Rejects when the process ends, which it should never do by itself. */
  readonly failure: Promise<never>;
  readonly #options: ServerOptions;
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown[]>;
  #chatter: string[] | undefined = [];
  #isRunning = true;

  constructor(options: ServerOptions) {
    const { name, folder, args, variables, noise } = options;
    this.#options = options;
    const child = spawn(process.execPath, [findScript(name, folder), ...args], {
      env: { ...process.env, ...FOR_EVERY_TOOL, ...variables },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    this.#child = child;
    createInterface(child.stdout).on('line', (line) => {
      if (this.#chatter) this.#chatter.push(line);
      else if (!noise.test(stripVTControlCharacters(line))) console.log(line);
    });
    process.once('exit', () => child.kill());
    this.#exited = once(child, 'exit');
    this.failure = this.#exited.then(([code, signal]) => {
      this.#isRunning = false;
      throw new Error(`${name} dev stopped (${signal ?? `exit code ${code}`}).${this.#explanation()}`);
    });
    this.failure.catch(() => {});
  }

  /** Resolves to the server's first answer. */
  async ready(): Promise<Response> {
    const { name, readyUrl } = this.#options;
    const signal = AbortSignal.timeout(START_TIMEOUT_MS);
    while (this.#isRunning) {
      const response = await fetch(readyUrl, { headers: UNSAMPLED, signal }).catch(() => undefined);
      if (response) {
        this.#chatter = undefined;
        return response;
      }
      if (signal.aborted) throw new Error(`${name} dev did not start in time.${this.#explanation()}`);
      await sleep(150);
    }
    return this.failure;
  }

  async stop(): Promise<void> {
    this.#chatter = [];
    this.#child.kill();
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await this.#exited.finally(() => clearTimeout(timer));
  }

  #explanation(): string {
    const printed = this.#chatter?.join('\n').trim();
    return printed ? ` It printed:\n${printed}` : '';
  }
}
