import type { Tables } from './exposure/table.ts';
import type { Finding, Level } from './finding.ts';
import type { Handler } from './handlers.ts';

export const LEVELS: Level[] = ['error', 'warning', 'note'];

/** What was found in one environment, or, without a name, in none in particular. */
export interface Section {
  environment?: string;
  findings: Finding[];
  /** Of an anonymous caller. `signedIn` is there if a signed-in stranger can do something else. */
  exposure?: Tables & { signedIn?: Tables };
  handlers?: Handler[];
  schema?: string;
  operations?: number;
}

/** As `--json` prints it. */
export interface Report {
  environments: string[];
  /** Where the schema came from. */
  schema: string | null;
  /** How many were examined. */
  operations: number;
  exposure: (NonNullable<Section['exposure']> & { environments: string[] })[];
  handlers: (Handler & { environments: string[] })[];
  /** `environments` is empty for a finding that has nothing to do with one. */
  findings: (Finding & { environments: string[] })[];
}

/** Says once what several environments have in common. */
export function toReport(sections: Section[]): Report {
  const findings = merge(sections, (section) => section.findings);
  return {
    environments: [...new Set(sections.flatMap(({ environment }) => environment ?? []))],
    schema: sections.find(({ schema }) => schema)?.schema ?? null,
    operations: Math.max(0, ...sections.map(({ operations = 0 }) => operations)),
    exposure: merge(sections, ({ exposure }) => (exposure ? [exposure] : [])),
    handlers: merge(sections, ({ handlers = [] }) => handlers),
    findings: findings.sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level)),
  };
}

export function hasPassed({ findings }: Report, isStrict = false): boolean {
  return findings.every(({ level }) => level === 'note' || (level === 'warning' && !isStrict));
}

function merge<Item extends object>(
  sections: Section[],
  itemsOf: (section: Section) => Item[],
): (Item & { environments: string[] })[] {
  const merged = new Map<string, Item & { environments: string[] }>();
  for (const section of sections) {
    for (const item of itemsOf(section)) {
      const key = JSON.stringify(item);
      const entry = merged.get(key) ?? { ...item, environments: [] as string[] };
      merged.set(key, entry);
      const { environment } = section;
      if (environment !== undefined && !entry.environments.includes(environment))
        entry.environments.push(environment);
    }
  }
  return [...merged.values()];
}
