/** Runs the start-up checks of something that was passed to `createGateway`, and names it if they fail. */
export function declaration<Checked>(what: string, check: () => Checked): Checked {
  try {
    return check();
  } catch (cause) {
    throw new TypeError(`${what} is faulty: ${(cause as Error).message}`, { cause });
  }
}
