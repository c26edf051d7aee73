import { formatBytes, formatCount } from './format.ts';
import type { Finding, Span } from './model.ts';
import { durationOf } from './waterfall.ts';

/** Less time than this is not what anybody opens a trace for. */
export const NOTABLE_MS = 250;
const MANY_UIDS = 1000;
const LARGE_REPLY_BYTES = 100_000;
/** Where Dgraph stops a sorted list, and the least that a node takes in a reply: `{"a":1},`. */
const SORTED = { nodes: 1000, bytesPerNode: 8 };

/** What a call's figures show. */
interface Figures {
  touchedMany: boolean;
  /** Its uids include all that it wrote, so they show no wasted reads. */
  isWrite: boolean;
  /** It took long inside Dgraph, or never came back from it. */
  isSlow: boolean;
  /** It was slow, and the amount of data can account for that. */
  isHeavy: boolean;
  isLarge: boolean;
  isAmplified: boolean;
  canHoldFullList: boolean;
}

/** These say what did happen, and so are no warning of what could. */
const MEASURED = ['read_amplification', 'predicate'];

const always = () => true;
/** A large reply that accounts for the uids points at a list, not at wasted reads. */
const wastesReads = ({ isWrite, isAmplified, isHeavy, isLarge }: Figures) =>
  isAmplified || (!isWrite && isHeavy && !isLarge);

const TESTS = new Map<string, (figures: Figures) => boolean>(
  Object.entries({
    // The gateway takes these three from the reply itself.
    denied: always,
    null_without_rule: always,
    network: always,
    read_amplification: ({ isAmplified }) => isAmplified,
    cascade: wastesReads,
    auth_rule: wastesReads,
    // Dgraph doesn't count the nodes that it walks past in an index.
    large_offset: (figures) => wastesReads(figures) || (figures.isSlow && !figures.isLarge),
    sorted_without_first: ({ canHoldFullList }) => canHoldFullList,
    unbounded_list: ({ isWrite, isLarge, isHeavy, isAmplified }) =>
      isLarge || (!isWrite && isHeavy && !isAmplified),
    predicate: ({ isAmplified, isHeavy, isLarge }) => isAmplified || isHeavy || isLarge,
  } satisfies Record<string, (figures: Figures) => boolean>),
);

/** Most findings come from the document alone. They explain a call only if its figures show their effect. */
export function weighFindings(call: Span | undefined): { evident: Finding[]; latent: Finding[] } {
  if (!call?.findings.length) return { evident: [], latent: [] };
  const figures = figuresOf(call);
  const { evident = [], latent = [] } = Object.groupBy(call.findings, ({ kind }) =>
    TESTS.get(kind)?.(figures) ? 'evident' : 'latent',
  );
  return { evident, latent: latent.filter(({ kind }) => !MEASURED.includes(kind)) };
}

export function figuresOf(call: Span): Figures {
  const read = (name: string) => {
    const value = Number(call.attributes[`db.dgraph.${name}`]);
    return Number.isFinite(value) ? value : undefined;
  };
  const has = (kind: string) => call.findings.some((finding) => finding.kind === kind);
  const bytes = read('reply_bytes');
  const uids = read('touched_uids');
  const isSlow = (read('duration_ms') ?? durationOf(call)) >= NOTABLE_MS;
  const hasTimedOut = isSlow && call.attributes['error.type'] === 'DGRAPH_TIMEOUT';
  // Without its extensions, Dgraph reports no uids, and the reply's size is all there is to go by.
  const touchedMany =
    uids === undefined ? (bytes ?? 0) >= SORTED.nodes * SORTED.bytesPerNode : uids >= MANY_UIDS;
  const isWrite = /\.(mutation|commit)$/.test(call.op);
  return {
    touchedMany,
    isWrite,
    isSlow: hasTimedOut || (isSlow && bytes !== undefined),
    isHeavy: hasTimedOut || (isSlow && touchedMany),
    isLarge: (bytes ?? 0) >= LARGE_REPLY_BYTES,
    isAmplified: has('read_amplification') && !isWrite,
    canHoldFullList: touchedMany && (bytes ?? 0) >= SORTED.nodes * SORTED.bytesPerNode,
  };
}

export function measuresOf({ attributes }: Span): { uids?: string; size?: string } {
  const uids = Number(attributes['db.dgraph.touched_uids']);
  const bytes = Number(attributes['db.dgraph.reply_bytes'] ?? attributes['cache.item_size']);
  return { uids: uids ? formatCount(uids, 'uid') : undefined, size: bytes ? formatBytes(bytes) : undefined };
}
