import { Kind } from 'graphql';
import type { Call } from '../../call.ts';
import { analyseDocument, selectOperation } from '../../graphql/document/document.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Preparation } from '../../pipeline/prepare.ts';

/** A route's fixed document, in either language. */
export interface RouteDocument {
  isMutation: boolean;
  declared: ReadonlyMap<string, { isRequired: boolean }>;
  prepare(variables: Record<string, unknown>, call: Call, preparation: Preparation): Promise<Operation>;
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
    async prepare(variables, call, preparation) {
      const operation = await preparation.ofRoute(document, { variables }, call);
      // The caller has never seen the document, so positions in it mean nothing to them.
      return {
        ...operation,
        label: operation.name ? operation.label : label,
        sources: undefined,
        isRoute: true,
      };
    },
  };
}
