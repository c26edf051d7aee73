import { ERROR_REMEDIES } from '../../cli/remedies/errors.ts';
import { DELAY_REMEDIES, DROPPED_TOKEN, FINDING_REMEDIES } from '../../cli/remedies/findings.ts';
import { ERROR_CODES, GatewayError } from '../../src/base/errors.ts';

/** These have no HTTP status that a caller would see. */
const PLACES = {
  TOO_MANY_SUBSCRIPTIONS: 'Socket',
  RESULT_TOO_LARGE: 'Socket, SSE, handler',
  RECONNECT_REQUIRED: 'Socket, SSE',
  UNREADABLE_SCHEMA: 'Issue only',
  INEFFECTIVE_RULE: 'Issue only',
  MUTATION_OUTCOME_UNKNOWN: '502–504',
};

const row = (...cells) => `| ${cells.join(' | ')} |\n`;

/** The cells that name a case stand in its first row only. */
const rowsOf = (remedies, ...names) =>
  remedies.map(({ cause, advice }, index) =>
    row(...names.map((name) => (index > 0 ? '' : name)), cause, advice),
  );

function codeRows(isFailure) {
  const errors = ERROR_CODES.map((code) => new GatewayError(code, '')).filter(
    (each) => each.isFailure === isFailure,
  );
  return errors.flatMap(({ code, status, isRequestError }) =>
    rowsOf(ERROR_REMEDIES[code], `\`${code}\``, PLACES[code] ?? (isRequestError ? '200/400' : status)),
  );
}

const namedRows = (entries) => entries.flatMap(([name, remedies]) => rowsOf(remedies, `\`${name}\``));

/** The troubleshooting page, with its first tables filled from cli/remedies. */
export function withRemedies(page) {
  const tables = [
    codeRows(false),
    codeRows(true),
    namedRows(Object.entries(ERROR_REMEDIES).filter(([type]) => !ERROR_CODES.includes(type))),
    namedRows(Object.entries(FINDING_REMEDIES)),
    rowsOf(Object.values(DELAY_REMEDIES)),
  ];
  return page
    .replace(/^(\|-.*\n)(\|.*\n)*/gm, (table, rule) =>
      tables.length > 0 ? rule + tables.shift().join('') : table,
    )
    .replace(/^.*`droppedHeaders`.*\n/m, () => rowsOf([DROPPED_TOKEN])[0]);
}
