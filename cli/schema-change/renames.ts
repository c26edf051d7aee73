import type { Layout } from './layout.ts';

/** A type, or a field as in `Post.title`. */
export interface Rename {
  was: string;
  is: string;
}

/** The types and fields that are gone by name, and whose data another name shows. */
export function renamesBetween(before: Layout, after: Layout): Rename[] {
  return before.types.flatMap((type) => {
    const holder = after.named(type.name) ?? after.holdersOf(type)[0];
    if (!holder) return [];
    const fields = type.fields.flatMap((field) => {
      const heir = holder.fields.some(({ name }) => name === field.name)
        ? undefined
        : after.counterpartOf(field);
      return heir ? [{ was: field.place, is: heir.place }] : [];
    });
    return holder.name === type.name ? fields : [{ was: type.name, is: holder.name }, ...fields];
  });
}
