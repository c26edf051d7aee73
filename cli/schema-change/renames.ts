import type { Layout } from './layout.ts';

/** A type, or a field as in `Post.title`. */
export interface Rename {
  was: string;
  is: string;
}

/** The types and fields whose data another name shows, even if their own names live on for other data. */
export function renamesBetween(before: Layout, after: Layout): Rename[] {
  return before.types.flatMap((type) => {
    const holders = after.holdersOf(type);
    const holder = holders.find(({ name }) => name === type.name) ?? holders[0];
    if (!holder) return [];
    const fields = type.fields.flatMap((field) => {
      const heir = after.counterpartOf(field);
      return heir && heir.name !== field.name ? [{ was: field.place, is: heir.place }] : [];
    });
    return holder.name === type.name ? fields : [{ was: type.name, is: holder.name }, ...fields];
  });
}
