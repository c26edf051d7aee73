import { expect } from 'vitest';

/** Variables for a gateway that the functions below can work on. Another `FIXTURE` may follow them. */
export const CONTROLLED = { CONTROLS: 'true', FIXTURE: 'withOptions', OPTIONS: '{}' };

/** Moves the Worker's clock on for good, fires its timers that are then due, and returns its new time. */
export async function advanceClock(gateway, ms) {
  return (await gateway.request(`/controls?advance=${ms}`)).json.now;
}

/** Starts to count `hangUps` or cache `misses`. Returns a function that waits until there have been so many. */
export async function startCounting(gateway, name) {
  const total = async () => (await gateway.request('/controls')).json[name];
  const before = await total();
  return (count) => expect.poll(total).toBeGreaterThanOrEqual(before + count);
}

/** For a clock that no test can move. Arriving late must do no harm. */
export const clockPasses = (time) => expect.poll(() => Date.now()).toBeGreaterThan(time);
