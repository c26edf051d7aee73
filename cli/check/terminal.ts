import { styleText } from 'node:util';
import type { Exposure, Tables } from './exposure/table.ts';
import type { Handler } from './handlers.ts';
import { LEVELS, type Report } from './report.ts';

const ACTIONS = ['read', 'add', 'update', 'delete'] as const;
const LEVEL_COLORS = { error: 'red', warning: 'yellow', note: 'cyan' } as const;
const ACCESS_COLORS = { open: 'red', dql: 'yellow', code: 'yellow', rule: 'yellow', no: 'dim' } as const;
const LEGEND = {
  open: 'no rule stands in the way',
  dql: 'what a DQL field or route returns',
  code: "your code decides: a function, which check doesn't run, or a route's claims",
};
const ANONYMOUS = { who: 'an anonymous caller', rule: 'the nodes that pass an @auth rule without a token' };
const SIGNED_IN = {
  who: 'a signed-in stranger (any new user, without a role)',
  rule: 'the nodes that pass an @auth rule for that user, such as her own',
};
const REACHED_BY = {
  anyone: 'anyone',
  verified: 'any verified caller',
  code: 'the verified callers whom its access function admits',
  nobody: 'nobody, since the gateway verifies no caller',
  triggers: "only Cloudflare's triggers",
} satisfies Record<Handler['reachedBy'], string>;

const NOTES_SHOWN = 3;

type Row = [name: string, cells: Partial<Record<(typeof ACTIONS)[number], Exposure>>];

/** What needs action comes first. */
export function formatReport(report: Report): string {
  const { note: notes = [], other = [] } = Object.groupBy(report.findings, ({ level }) =>
    level === 'note' ? level : 'other',
  );
  const blocks = [
    ...formatFindings({ ...report, findings: other }),
    ...formatTables(report, ANONYMOUS, ({ types, fields }) => ({ types, fields })),
    ...formatTables(report, SIGNED_IN, ({ signedIn }) => signedIn),
    ...formatHandlers(report),
    ...formatFindings({ ...report, findings: notes }),
    formatSummary(report),
  ];
  return blocks.join('\n\n');
}

/** Environments that differ only for one caller share the table of the other. */
function formatTables(
  { exposure }: Report,
  { who, rule }: typeof ANONYMOUS,
  pick: (entry: Report['exposure'][number]) => Tables | undefined,
): string[] {
  const groups = Map.groupBy(exposure, (entry) => JSON.stringify(pick(entry)));
  return [...groups.values()].flatMap((group) => {
    const tables = group[0] && pick(group[0]);
    const title = `What ${who} can do in ${group.flatMap(({ environments }) => environments).join(', ')}`;
    return tables ? formatTable(title, tables, { ...LEGEND, rule }) : [];
  });
}

function formatTable(title: string, { types, fields = {} }: Tables, legend: Record<string, string>): string {
  const fieldsOf = (type: string) =>
    Object.entries(fields)
      .filter(([place]) => place.startsWith(`${type}.`))
      .map(([place, row]): Row => [`  ${place.slice(type.length)}`, row]);
  const rows = Object.entries(types).flatMap(([type, row]): Row[] => [[type, row], ...fieldsOf(type)]);
  const width = Math.max('Type'.length, ...rows.map(([name]) => name.length)) + 2;
  const cell = (text: string, action: string) => (action === 'delete' ? text : text.padEnd(8));
  const shown = new Set(rows.flatMap(([, row]) => Object.values(row)));
  return [
    styleText('bold', printable(title)),
    `  ${'Type'.padEnd(width)}${ACTIONS.map((action) => cell(action, action)).join('')}`,
    ...rows.map(([name, row]) => {
      const cells = ACTIONS.map((action) => {
        const access = row[action];
        return access ? styleText(ACCESS_COLORS[access], cell(access, action)) : '';
      });
      return `  ${name.padEnd(width)}${cells.join('')}`.trimEnd();
    }),
    ...Object.entries(legend)
      .filter(([access]) => shown.has(access as Exposure))
      .map(([access, meaning]) => styleText('dim', `  ${access}: ${meaning}`)),
  ].join('\n');
}

function formatHandlers({ handlers, environments }: Report): string[] {
  if (handlers.length === 0) return [];
  const labelOf = ({ kind, name }: Handler) => (kind === 'job' ? `job ${name}` : name);
  const width = Math.max(...handlers.map((handler) => labelOf(handler).length)) + 2;
  const lines = handlers.map((handler) => {
    const who =
      REACHED_BY[handler.reachedBy] + (handler.ignoresCredentials ? ', with credentials ignored' : '');
    return printable(
      `  ${labelOf(handler).padEnd(width)}${who}${onlyIn(handler.environments, environments)}`,
    );
  });
  const caveat =
    "A handler's transaction passes @auth and your rules, so the tables of what callers can do don't cover it.";
  return [
    [styleText('bold', 'Who can reach your handlers'), ...lines, styleText('dim', wrap(caveat))].join('\n'),
  ];
}

/** Names the environments of something that not all of them have. */
function onlyIn(own: string[], all: string[]): string {
  return own.length > 0 && own.length < all.length ? ` (${own.join(', ')})` : '';
}

/** One block for the findings that share a name and a remedy. Of many such notes, only the first are shown. */
export function formatFindings({ findings, environments }: Report): string[] {
  const groups = Map.groupBy(findings, ({ level, name, remedy }) => [level, name, remedy].join());
  return [...groups.values()].map((group) => {
    const [{ level, name, remedy }] = group as [Report['findings'][number]];
    const shown = level === 'note' && group.length > NOTES_SHOWN + 1 ? group.slice(0, NOTES_SHOWN) : group;
    const lines = shown.map(({ place, message, environments: own }) =>
      wrap(`${place}${onlyIn(own, environments)}: ${message}`),
    );
    if (shown !== group) lines.push(wrap(`And ${group.length - shown.length} more, which --json lists.`));
    const heading = `${styleText(LEVEL_COLORS[level], level)} ${styleText('bold', name)}`;
    return [heading, ...lines, styleText('dim', wrap(`Remedy: ${remedy}`))].join('\n');
  });
}

function formatSummary({ findings, environments, schema, operations }: Report): string {
  const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const levels = LEVELS.map((level) => counted(findings.filter((one) => one.level === level).length, level));
  const scope = [
    environments.join(', '),
    schema && `the schema of ${schema}`,
    operations && counted(operations, 'operation'),
  ];
  return printable(`Checked ${scope.filter(Boolean).join('; ')}: ${levels.join(', ')}.`);
}

/** Indents a text, and breaks its lines between words if a terminal would break them anywhere. */
function wrap(text: string): string {
  const width = process.stdout.isTTY ? Math.max(process.stdout.columns - 4, 40) : 0;
  const broken = width
    ? printable(text).replace(new RegExp(`(?=.{${width}})(.{1,${width}}) `, 'g'), '$1\n')
    : printable(text);
  return `  ${broken.replaceAll('\n', '\n    ')}`;
}

/** File names and messages come from files and servers, and must not steer the terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, ' ');
}
