// The Workers types leave out Node's modules. This is the part of one that the gateway uses.
declare module 'node:async_hooks' {
  export class AsyncLocalStorage<Store> {
    getStore(): Store | undefined;
    run<Value>(store: Store, work: () => Value): Value;
  }
}
