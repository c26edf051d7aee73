import {
  type FindingKind,
  findingsOf,
  pathOf,
  type Reading,
  type SubscriptionSettings,
} from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import { type Target, takesAnyDocument } from '../target.ts';

const EXPLANATIONS: Record<FindingKind, [what: string, remedy: string]> = {
  unbounded_list: [
    'has no "first", so it grows with the data',
    'Add "first", unless the list is sure to stay short.',
  ],
  sorted_without_first: [
    'is sorted and has no "first", so Dgraph cuts it off at 1000 nodes without a word',
    'Add "first", and ask for further pages.',
  ],
  large_offset: [
    'has a large offset, and Dgraph reads all the nodes that it skips',
    'If the list is sorted, filter on the last value seen in place of an offset.',
  ],
  cascade: [
    'has @cascade, so Dgraph fetches all its nodes before it applies "first"',
    'Start at the selective end and follow the inverse edge, or filter on an indexed field.',
  ],
  auth_rule: [
    'has an @auth rule that is a query, which Dgraph runs for every candidate before it applies "first"',
    'Narrow the candidates with an indexed filter, or start from a parent.',
  ],
};
const POLLING_REMEDY = 'Fetch the custom field with a query of its own, or raise SUBSCRIPTION_POLL_MS.';

/** What makes an operation slow or dear, as far as that shows without running it. */
export function costFindings(reading: Reading, place: string, settings: SubscriptionSettings): Finding[] {
  const findings = findingsOf(reading, false).flatMap((entry) => {
    const [kind, path] = entry.split(':') as [FindingKind, string];
    if (kind === 'auth_rule' && !isListed(path, reading)) return [];
    const [what, remedy] = EXPLANATIONS[kind];
    return finding(kind, place, `${path} ${what}.`, remedy);
  });
  if (reading.tree.type !== 'subscription') return findings;
  for (const selection of reading.tree.selections) {
    if (!selection.field.custom || selection.field.custom === 'dql') continue;
    const message = `${pathOf(selection)} is a custom field, which Dgraph's subscriptions refuse. ${pollingCost(settings)}`;
    findings.push(finding('polled_subscription', place, message, POLLING_REMEDY));
  }
  return findings;
}

/** Advice on narrowing the candidates is of no use for a node that is looked up or written. */
function isListed(type: string, { tree, schema }: Reading): boolean {
  return tree.selections.some(
    ({ field, above }) =>
      (field.isList || field.generated === 'aggregate') &&
      above?.parent !== 'Mutation' &&
      schema.membersOf(field.subject ?? field.type).includes(type),
  );
}

/** The custom fields that a caller's own subscription could select, whether or not the app's do. */
export function pollableFields(target: Target): Finding[] {
  const { schema, settings } = target;
  if (!schema || !takesAnyDocument(target)) return [];
  const subscribed = schema.storedTypes().filter(([, { isSubscribed }]) => isSubscribed);
  const inView = new Set(subscribed.flatMap(([name]) => schema.api.membersOf(name)));
  const findings: Finding[] = [];
  // The loop also meets the types that it adds.
  for (const parent of inView) {
    for (const [name, { type, custom }] of Object.entries(schema.api.type(parent)?.fields ?? {})) {
      const message = `A caller can select this custom field in a subscription. ${pollingCost(settings)}`;
      if (custom)
        findings.push({
          ...finding('polled_subscription', `${parent}.${name}`, message, POLLING_REMEDY),
          level: 'note',
        });
      else for (const member of schema.api.membersOf(type)) inView.add(member);
    }
  }
  return findings;
}

function pollingCost({ SUBSCRIPTION_POLL_MS }: SubscriptionSettings): string {
  const perMinute = Math.round(60_000 / SUBSCRIPTION_POLL_MS);
  return `The gateway then polls, and each poll calls the resolver again: up to ${perMinute} calls a minute for each node and subscriber.`;
}
