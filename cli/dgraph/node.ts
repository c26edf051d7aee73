import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { PermanentError, retry } from './retry.ts';

const LOG_TAIL_CHARS = 2000;
const STOP_TIMEOUT_MS = 30_000;
const COMMON_FLAGS = ['--bindall=false', '--logtostderr', '--telemetry', 'reports=false'];

/** One Zero or Alpha process, which can be killed and started again on the same data. */
export class DgraphNode {
  readonly url: string;
  readonly #binary: string;
  readonly #args: string[];
  readonly #folder: string;
  readonly #isDetached: boolean;
  readonly #variables: Record<string, string>;
  #child?: ChildProcess;
  #closed: Promise<void> = Promise.resolve();
  #log = '';

  /** A detached node gets no signal from the terminal. */
  constructor(
    binary: string,
    args: string[],
    folder: string,
    url: string,
    isDetached: boolean,
    variables: Record<string, string> = {},
  ) {
    this.#variables = variables;
    this.#isDetached = isDetached;
    this.#binary = binary;
    this.#args = args;
    this.#folder = folder;
    this.url = url;
  }

  get pid(): number {
    return this.#child?.pid ?? Number.NaN;
  }

  /** Resolves once the node is healthy. */
  async start(): Promise<void> {
    mkdirSync(this.#folder, { recursive: true });
    const child = spawn(this.#binary, [...this.#args, ...COMMON_FLAGS], {
      cwd: this.#folder,
      env: { ...process.env, ...this.#variables },
      detached: this.#isDetached,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.#child = child;
    const remember = (text: unknown) => {
      this.#log = `${this.#log}${text}`.slice(-LOG_TAIL_CHARS);
    };
    child.on('error', remember).stderr.on('data', remember);
    let running = true;
    this.#closed = new Promise((resolve) => {
      child.once('close', () => {
        running = false;
        resolve();
      });
    });

    const role = `dgraph ${this.#args[0]}`;
    await retry(`${role} to become healthy`, async () => {
      if (!running) throw new PermanentError(`${role} stopped while starting. Its log ends:\n${this.#log}`);
      for (const path of this.#args[0] === 'alpha' ? ['/health', '/probe/graphql'] : ['/health']) {
        const reply = await fetch(this.url + path, { signal: AbortSignal.timeout(2000) });
        const text = await reply.text();
        if (!reply.ok) throw new Error(`${path} answered ${reply.status} ${text}`);
      }
    });
  }

  /** Resolves once the process has gone, or at once for a signal that only pauses or resumes it. */
  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    this.#child?.kill(signal);
    if (signal !== 'SIGSTOP' && signal !== 'SIGCONT') await this.#closed;
  }

  /** Lets the node close its files. Resolves to false if it took too long, and had to be killed. */
  async stop(): Promise<boolean> {
    const timer = setTimeout(() => this.kill(), STOP_TIMEOUT_MS);
    await this.kill('SIGTERM').finally(() => clearTimeout(timer));
    return this.#child?.signalCode !== 'SIGKILL';
  }

  async restart(): Promise<void> {
    await this.kill();
    await this.start();
  }
}
