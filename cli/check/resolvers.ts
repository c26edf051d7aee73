import { flawOfResolver, type Selection } from '../../src/internal.ts';
import { type Finding, finding } from './finding.ts';
import type { Target } from './target.ts';

/** The resolver that serves a root field, if one does. */
export function resolverOf({ options }: Target, { parent, name }: Pick<Selection, 'parent' | 'name'>) {
  return options.resolvers?.find(({ field }) => field === `${parent}.${name}`);
}

/** Compares the resolvers with the schema's `@lambda` fields. */
export function examineResolvers(target: Target): Finding[] {
  const { resolvers = [] } = target.options;
  const api = target.schema?.api;
  if (!api || resolvers.length === 0) return [];

  const invalid = resolvers.flatMap(({ field, input = {} }) => {
    const [root = '', name = ''] = field.split('.');
    const taken = api.field(root, name).arguments.fields;
    const lacking = Object.keys(input).find((key) => input[key] === 'required' && !taken?.has(key));
    const flaw =
      flawOfResolver(field, api) ??
      (lacking && `its input requires "${lacking}", which is no argument of the field`);
    const remedy = 'Change the schema or the resolver (docs/resolvers.md).';
    return flaw ? finding('invalid_resolver', field, `Every call would fail: ${flaw}.`, remedy) : [];
  });
  const types = Object.entries(api.model?.types ?? {});
  const fields = types.flatMap(([parent, type]) =>
    Object.entries(type.fields)
      .filter(
        ([name, { custom, origin }]) =>
          custom === 'lambda' && !origin && !resolverOf(target, { parent, name }),
      )
      .map(([name]) => `${parent}.${name}`),
  );
  const webhooks = types
    .filter(([, { hasWebhook }]) => hasWebhook)
    .map(([name]) => `${name} @lambdaOnMutate`);
  const unserved = [...fields, ...webhooks].map((place) =>
    finding(
      'lambda_without_resolver',
      place,
      "No resolver serves it, so Dgraph calls its lambda-url for it, with the caller's token.",
      'Keep a lambda server at that address. A field of Query or Mutation can have a resolver instead (docs/resolvers.md).',
    ),
  );
  return [...invalid, ...unserved];
}
