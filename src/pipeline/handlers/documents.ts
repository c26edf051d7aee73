import { type DocumentNode, Kind, print } from 'graphql';
import { misuse } from '../../base/errors.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { AuthRuleName } from '../../graphql/schema/model.ts';

/** Code Generator writes a document as a tree, or as a String object. */
export function textOf(document: unknown): string {
  if (typeof document === 'string' || document instanceof String) return String(document);
  if ((document as DocumentNode | undefined)?.kind === Kind.DOCUMENT) return print(document as DocumentNode);
  throw misuse('graphql takes a document: a text, or a parsed one.');
}

/** Without a token, such a rule hides or skips nodes, and Dgraph says nothing of it. */
export function refuseRulesOnClaims({ reading, resolution }: Operation): void {
  const { schema, tree, writes } = reading;
  const uses: [type: string, rule: AuthRuleName][] = [];
  for (const selection of tree.selections) {
    const { field, above } = selection;
    const isRead = field.custom ? resolution?.roots.has(selection) : above || tree.type !== 'mutation';
    if (isRead)
      uses.push([field.subject ?? field.type, field.generated === 'password' ? 'password' : 'query']);
  }
  for (const { type, action } of writes.flatMap(({ nodes }) => nodes))
    if (action !== 'link') uses.push([type, action]);

  for (const [type, rule] of uses) {
    const guarded = schema
      .membersOf(type)
      .find((member) => schema.type(member)?.authRules?.[rule]?.usesClaims);
    if (guarded)
      throw misuse(
        `The handler has no token, so it can't pass the @auth rule "${rule}" of ${guarded}. Use a transaction.`,
      );
  }
}
