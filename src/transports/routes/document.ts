import { Kind } from 'graphql';
import type { Call } from '../../call.ts';
import type { CacheRule } from '../../config/cache-rule.ts';
import { analyseDocument, selectOperation } from '../../graphql/document/document.ts';
import type { Result } from '../../graphql/result.ts';
import { withDenial } from '../../pipeline/denial.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';

/** A route's fixed document, in either language. */
export interface RouteDocument {
  isMutation: boolean;
  declared: ReadonlyMap<string, { isRequired: boolean }>;
  run(
    variables: Record<string, unknown>,
    cache: CacheRule | undefined,
    call: Call,
    pipeline: Pipeline,
  ): Promise<Result>;
}

export function compileGraphql(text: string, label: string): RouteDocument {
  const document = analyseDocument(text, Infinity);
  if (document.operations.length > 1) throw new TypeError('its document must have exactly one operation');
  const { operation: type, variableDefinitions = [] } = selectOperation(document, undefined);
  if (type === 'subscription') throw new TypeError('a subscription cannot be a route');

  return {
    isMutation: type === 'mutation',
    declared: new Map(
      variableDefinitions.map(({ variable, type, defaultValue }) => [
        variable.name.value,
        { isRequired: type.kind === Kind.NON_NULL_TYPE && !defaultValue },
      ]),
    ),
    async run(variables, cache, call, { preparation, execution }) {
      const prepared = await preparation.ofRoute(document, { variables }, call);
      const operation = { ...prepared, label: prepared.name ? prepared.label : label, cache };
      const answer = await execution.run(operation, call);
      const result = withDenial(answer, operation, call);
      if (result.error && result !== answer) call.trace.record(result.error);
      return result;
    },
  };
}
