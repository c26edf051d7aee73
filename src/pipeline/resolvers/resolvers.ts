import { Kind, type OperationDefinitionNode, type SelectionSetNode } from 'graphql';
import { misuse } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { Identity } from '../../config/identity.ts';
import type { Resolver } from '../../config/resolver.ts';
import { fromJson } from '../../config/zod-values.ts';
import type { Input } from '../../graphql/api/types.ts';
import type { Document } from '../../graphql/document/document.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Reading } from '../../graphql/reading/reading.ts';
import { locationsOf, mayNotCall } from '../../graphql/refusals.ts';
import { plainArguments } from '../../graphql/resolved/arguments.ts';
import { flawOfResolver } from '../../graphql/resolved/fit.ts';
import { Room } from '../../graphql/resolved/room.ts';
import { chargeLookups, refuseUnlikeFields } from '../../graphql/resolved/vetting.ts';
import type { Selection } from '../../graphql/tree/tree.ts';
import { identityOf } from '../access.ts';
import type { HandlerParts } from '../handlers/run.ts';
import type { Place, ResolverAdmission } from '../prepare.ts';
import { validate } from '../validation.ts';
import { Resolution } from './resolution.ts';
import type { Admitted } from './resolver-run.ts';

const MAX_DEPTH = 4;

/** Finds the operator's resolvers in an operation, and judges them all before any of it runs. */
export class Resolvers implements ResolverAdmission {
  readonly #byField: ReadonlyMap<string, Resolver>;
  readonly #parts: () => HandlerParts;
  /** Whether the gateway verifies callers, so that signing in could help. */
  readonly #authenticates: boolean;
  readonly #rooms = new WeakMap<Call, Room>();

  constructor(byField: ReadonlyMap<string, Resolver>, parts: () => HandlerParts, authenticates: boolean) {
    this.#byField = byField;
    this.#parts = parts;
    this.#authenticates = authenticates;
  }

  areNamedIn({ operation, selectionSet }: OperationDefinitionNode, { fragments }: Document): boolean {
    const root = operation === 'mutation' ? 'Mutation' : 'Query';
    const areIn = (set: SelectionSetNode | undefined): boolean =>
      (set?.selections ?? []).some((node) =>
        node.kind === Kind.FIELD
          ? this.#byField.has(`${root}.${node.name.value}`)
          : areIn((node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value))?.selectionSet),
      );
    return areIn(selectionSet);
  }

  async admit({ schema, tree }: Reading, call: Call, place: Place) {
    const caller = call.caller.isVerified ? identityOf(call.caller, schema) : undefined;
    const root = tree.type === 'mutation' ? 'Mutation' : 'Query';
    const found = tree.roots.flatMap((selection) => {
      const resolver = this.#byField.get(`${root}.${selection.name}`);
      return resolver ? [{ selection, resolver }] : [];
    });
    if (found.length === 0) return undefined;
    if ((place.outer?.depth ?? 0) >= MAX_DEPTH)
      throw misuse(`Resolvers called one another more than ${MAX_DEPTH} deep.`);

    // No input is looked at for a caller who is refused anyway.
    for (const [resolver, uses] of Map.groupBy(found, ({ resolver }) => resolver)) {
      if (!(await mayCall(resolver, caller)))
        throw mayNotCall(resolver.field, !caller && this.#authenticates, uses[0]?.selection.node);
      const flaw = flawOfResolver(resolver.field, schema);
      if (flaw) throw misuse(`The resolver ${resolver.field} does not fit the schema: ${flaw}.`);
    }
    const parts = this.#parts();
    refuseUnlikeFields(tree.roots, schema);
    chargeLookups(
      found.map(({ selection }) => selection),
      tree,
      schema,
      parts.settings,
    );
    const admitted = new Map<Selection, Admitted>();
    for (const { selection, resolver } of found)
      admitted.set(selection, { resolver, caller, input: await inputOf(resolver, selection) });
    return (operation: Operation): Operation => ({
      ...operation,
      resolution: new Resolution(admitted, {
        parts,
        operation,
        call,
        place,
        room: this.#roomOf(call, place),
      }),
    });
  }

  /** The entries of a batch share one. A handler lets go of each result, and may ask for many. */
  #roomOf(call: Call, { outer }: Place): Room {
    const room = (!outer && this.#rooms.get(call)) || new Room();
    if (!outer) this.#rooms.set(call, room);
    return room;
  }
}

async function mayCall({ access }: Resolver, caller: Identity | undefined): Promise<boolean> {
  if (access === 'public') return true;
  return caller !== undefined && (access === 'authenticated' || (await access(caller)) === true);
}

async function inputOf({ input: schema }: Resolver, { args, field, node }: Selection): Promise<Input> {
  const given = plainArguments(args, field.arguments);
  if (!schema) return given;
  const details = { isRequestError: true, locations: locationsOf(node) };
  return await validate(fromJson(given, schema) as Input, schema, [], details);
}
