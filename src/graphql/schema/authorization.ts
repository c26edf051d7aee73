import { parseRecord } from '../../base/json.ts';
import { headerName } from '../../config/setting-kinds.ts';
import type { SchemaModel } from './model.ts';

const MARK = 'Dgraph.Authorization';

/** Reads the `# Dgraph.Authorization` line, as JSON or in the older form that begins with the header. */
export function readAuthorization(sdl: string): Pick<SchemaModel, 'tokenHeader' | 'isClosedByDefault'> {
  const text = sdl
    .split('\n')
    .map((line) => line.trim())
    .find((line) => line.startsWith('#') && line.slice(1).trimStart().startsWith(MARK));
  if (!text) return {};
  const rest = text.slice(text.lastIndexOf(MARK) + MARK.length).trim();
  const { header, closedbydefault } = rest.startsWith('{')
    ? entriesOf(rest)
    : { header: rest.split(/\s/)[0] };
  return {
    tokenHeader: typeof header === 'string' ? headerName(header) : undefined,
    isClosedByDefault: closedbydefault === true,
  };
}

/** Dgraph reads the keys without regard to case. */
function entriesOf(json: string): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(parseRecord(json)).map(([key, value]) => [key.toLowerCase(), value]),
  );
}
