import type { Result } from 'hono/router';
import { TrieRouter } from 'hono/router/trie-router';
import { remembering } from '../../base/remembering.ts';

/** Hono's default router compiles its routes during the first request. This one searches once for each path. */
export class RememberingRouter<Handler> extends TrieRouter<Handler> {
  #search: ((request: string) => Result<Handler>) | undefined;

  override add(method: string, path: string, handler: Handler): void {
    super.add(method, path, handler);
    this.#search = undefined;
  }

  override match(method: string, path: string): Result<Handler> {
    this.#search ??= remembering((request) => {
      const space = request.indexOf(' ');
      return super.match(request.slice(0, space), request.slice(space + 1));
    });
    return this.#search(`${method} ${path}`);
  }
}
