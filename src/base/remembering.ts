const MAX_TEXTS = 64;
const MAX_LENGTH = 256;

/** For a pure function of a text that most requests have in common, such as an Accept header. */
export function remembering<Value>(derive: (text: string) => Value): (text: string) => Value {
  const known = new Map<string, { value: Value }>();
  return (text) => {
    const entry = known.get(text);
    if (entry) return entry.value;
    const value = derive(text);
    if (known.size >= MAX_TEXTS) known.clear();
    if (text.length <= MAX_LENGTH) known.set(text, { value });
    return value;
  };
}
