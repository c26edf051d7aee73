/** The host leads a process group, in which is all that it has started. Windows has no such groups. */
export const HAS_GROUPS = process.platform !== 'win32';

export function killGroup(leader: number | undefined): void {
  try {
    if (HAS_GROUPS && leader) process.kill(-leader, 'SIGKILL');
  } catch {
    // None of them is left.
  }
}
