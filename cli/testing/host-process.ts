import { type ChildProcess, fork } from 'node:child_process';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { FOR_EVERY_TOOL } from '../tools.ts';
import type { Question, Reply } from './host.ts';
import { HAS_GROUPS, killGroup } from './process-group.ts';
import type { Session } from './session.ts';

const HOST = fileURLToPath(new URL(`host${extname(import.meta.url)}`, import.meta.url));

/** All that the host gets of the shell: what programs need in order to run, and where Dgraph is. */
const INHERITED =
  /^(PATH|PATHEXT|HOME|USERPROFILE|(LOCAL)?APPDATA|SYSTEMROOT|COMSPEC|TMPDIR|TE?MP|LANG|NO_COLOR|LD_LIBRARY_PATH|NODE_COMPILE_CACHE|ESBUILD_BINARY_PATH|MINIFLARE_WORKERD_PATH|DGRAPH_BIN|DGRAPH_TEST_URL)$/i;

/** The values of DGRAPH_TEST_URL that this process has a gateway on. */
const borrowed = new Set<string | undefined>();

/**
 * The process that runs Dgraph and the Worker for a test. Runners end their workers without notice, so nothing in the
 * test's own process could clean up. The host does so whenever its channel closes.
 */
export class HostProcess {
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;
  readonly #waiting = new Map<number, (reply: Omit<Reply, 'id'>) => void>();
  #lastId = 0;
  #stopping: Promise<void> | undefined;

  constructor() {
    const url = process.env.DGRAPH_TEST_URL;
    if (borrowed.has(url)) {
      throw new Error(
        'Another gateway of this process is using the Dgraph at DGRAPH_TEST_URL. Stop it first.',
      );
    }
    if (url) borrowed.add(url);

    const inherited = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
    const child = fork(HOST, {
      // wrangler would warn that some bindings reach Cloudflare, which here they don't.
      env: { ...Object.fromEntries(inherited), ...FOR_EVERY_TOOL, WRANGLER_LOG: 'error' },
      execArgv: [],
      // A runner may use its standard output for messages of its own.
      stdio: ['ignore', 2, 2, 'ipc'],
      // Out of reach of the terminal's signals, so that it can finish cleaning up.
      detached: HAS_GROUPS,
    });
    this.#child = child;
    child.on('message', (reply: Reply) => this.#waiting.get(reply.id)?.(reply));
    this.#exited = new Promise((resolve) => child.on('exit', resolve).on('error', resolve)).then(() => {
      // In case the host itself was killed.
      killGroup(child.pid);
      borrowed.delete(url);
      for (const settle of this.#waiting.values()) settle({ error: 'The test gateway has stopped.' });
    });
  }

  async call<Name extends keyof Session>(
    name: Name,
    argument: Parameters<Session[Name]>[0],
  ): Promise<Awaited<ReturnType<Session[Name]>>> {
    if (this.#stopping || !this.#child.connected) throw new Error('The test gateway has stopped.');
    const id = ++this.#lastId;
    this.#child.send({ id, name, argument } satisfies Question);
    const replied = new Promise<Omit<Reply, 'id'>>((resolve) => this.#waiting.set(id, resolve));
    this.#holdProcess();
    const { value, error } = await replied;
    this.#waiting.delete(id);
    this.#holdProcess();
    if (error !== undefined) throw new Error(error);
    return value as Awaited<ReturnType<Session[Name]>>;
  }

  stop(): Promise<void> {
    this.#stopping ??= this.#exited.then(() => {});
    this.#holdProcess();
    if (this.#child.connected) this.#child.disconnect();
    return this.#stopping;
  }

  /** Only while something is awaited, so that a forgotten `stop()` doesn't keep the tests from ending. */
  #holdProcess(): void {
    const method = this.#stopping || this.#waiting.size > 0 ? 'ref' : 'unref';
    this.#child[method]();
    this.#child.channel?.[method]();
  }
}
