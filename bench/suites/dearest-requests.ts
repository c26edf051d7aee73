import { listOf, WIDE } from '../rig/wide-schema.ts';
import { MB } from '../rig/workload.ts';

export interface Request {
  query: string;
  variables?: Record<string, unknown>;
  /** How many errors Dgraph answers with. */
  errors?: number;
}

export interface Kind {
  label: string;
  /** `share` is that of the largest size which the default limits admit. */
  at(share: number): Request;
}

const BYTES = 2 * MB;
const TOKENS = 14_900;
const ALIASES = 50;

function filling(share: number, item: (index: number) => unknown): unknown[] {
  const items: unknown[] = [];
  for (let size = 0; size < BYTES * share; size += JSON.stringify(items.at(-1)).length + 1)
    items.push(item(items.length));
  return items;
}

const withItems =
  (query: string, item: (index: number) => unknown) =>
  (share: number): Request => ({ query, variables: { items: filling(share, item) } });
const write = (type: string, input: string) =>
  `mutation Constellation($items: [${type}]) { addWide(input: { ${input}: $items }) { numUids } }`;
const filter = (type: string, condition: string) =>
  `query Constellation($items: [${type}]) { queryWide(filter: ${condition}) { id } }`;
/** As many aliases as are allowed, each of which has its share of the tokens. */
const selecting = (root: string, tokens: number, part: (index: number) => string) => (share: number) => {
  const parts = listOf(Math.floor((TOKENS / ALIASES - 9) / tokens), part).join(' ');
  const aliased = listOf(ALIASES * share, (index) => `a${index}: ${root}(first: 1) { ${parts} }`);
  return { query: `query Constellation { ${aliased.join(' ')} }` };
};
const plainDocument = selecting('queryWide', 1, (index) => `field${index % WIDE.fields}`);
const calling = (write: string) => (share: number) => ({
  query: `mutation Constellation { ${listOf(ALIASES * share, (index) => `a${index}: ${write} { numUids }`).join(' ')} }`,
});
const member = (index: number) => index % WIDE.members;

/** The first of each group is the plain request that the others are compared with. */
export const GROUPS: Kind[][] = [
  [
    {
      label: 'Plain: a write of 2 MB of stars',
      at: withItems(
        'mutation Constellation($items: [AddStarInput!]!) { addStar(input: $items) { numUids } }',
        (index) => ({ name: `HD ${index}`, magnitude: (index % 1200) / 100 }),
      ),
    },
    {
      label: 'Values of an enum',
      at: withItems(write('Colour', 'colours'), () => `COLOUR_${WIDE.values - 1}`),
    },
    { label: 'Empty nested nodes', at: withItems(write('WideRef', 'others'), () => ({})) },
    { label: 'Nested nodes with 200 defaults', at: withItems(write('StampedRef', 'stamped'), () => ({})) },
    { label: 'Nested keys', at: withItems(write('WideRef', 'others'), (index) => ({ key: `${index}` })) },
    {
      label: 'Keys of an interface',
      at: withItems(write('ShapeRef', 'shapes'), (index) => ({ code: `${index}` })),
    },
    {
      label: 'Members of a union',
      at: withItems(write('AnyShapeRef', 'any'), (index) => ({
        [`shape${member(index)}Ref`]: { id: '0x1' },
      })),
    },
    {
      label: 'Alternatives in a filter',
      at: withItems(filter('WideFilter', '{ or: $items }'), (index) => ({
        [`field${index % 200}`]: { eq: 1 },
      })),
    },
    {
      label: 'Two operators in each alternative',
      at: withItems(filter('WideFilter', '{ or: $items }'), (index) => ({
        [`field${index % 200}`]: { gt: 1, lt: 3 },
      })),
    },
    {
      label: 'Names in `has`',
      at: withItems(filter('WideHasFilter', '{ has: $items }'), () => 'key'),
    },
    {
      label: 'Alternatives in the filter of a delete',
      at: withItems(
        'mutation Constellation($items: [ShapeFilter]) { deleteShape(filter: { or: $items }) { numUids } }',
        () => ({ has: 'link' }),
      ),
    },
    {
      label: 'Federation entities',
      at: withItems(
        'query Constellation($items: [_Any!]!) { _entities(representations: $items) { ... on Shape { link { link { id } } } } }',
        (index) => ({ __typename: `Shape${member(index)}`, code: 'c' }),
      ),
    },
  ],
  [
    { label: 'Plain: a new document of 14,900 tokens', at: plainDocument },
    {
      label: 'Fragments on an interface',
      at: selecting('queryShape', 9, () => '... on Shape { link { id } }'),
    },
    {
      label: 'Edges of the members of an interface',
      at: selecting(
        'queryShape',
        18,
        (index) => `... on Shape${member(index)} { link { id } ... on Shape { link { code } } }`,
      ),
    },
    {
      label: 'Nested nodes, written out',
      at: (share) => ({
        query: `mutation Constellation { addWide(input: { stamped: [${'{}'.repeat(Math.floor((TOKENS * share) / 2) - 20)}] }) { numUids } }`,
      }),
    },
    {
      label: 'A reply with an error for each field',
      at: (share) => ({
        ...plainDocument(share),
        errors: 2000 * share,
      }),
    },
  ],
  [
    {
      label: 'Plain: 50 updates',
      at: calling('updateWide(input: { filter: { id: "0x1" }, set: { field0: 2 }, remove: { field0: 3 } })'),
    },
    { label: 'Deletes through an interface', at: calling('deleteShape(filter: { id: "0x1" })') },
    {
      label: 'Updates that each need 200 defaults repaired',
      at: calling(
        'updateStamped(input: { filter: { id: "0x1" }, set: { field0: 2 }, remove: { field0: 3 } })',
      ),
    },
  ],
];
