// V8 forgets the shape of a class's instances in a full collection that finds none alive, and throws away all the
// optimised code that uses it. So one instance of each short-lived class is kept, which is never a caller's.

const kept: object[] = [];
let isKeeping = false;

export function keepShape(instance: object): void {
  if (isKeeping) kept.push(instance);
}

/** `work` must not wait for anything, or it would take in the instances of a real request. */
export function keepingShapes(work: () => void): void {
  isKeeping = true;
  try {
    work();
  } finally {
    isKeeping = false;
  }
}
