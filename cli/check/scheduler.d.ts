/** The Worker's code that `check` shares names this global of the Workers runtime, on a path that it never takes. */
interface Scheduler {
  wait(milliseconds: number): Promise<void>;
}
