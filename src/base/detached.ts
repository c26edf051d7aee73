/** A copy to remember. In V8, a part of a string keeps the whole of it alive. */
export const detached = (text: string): string => structuredClone(text);
