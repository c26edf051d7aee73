import { styleText } from 'node:util';
import type { Exposure } from './exposure/table.ts';
import { LEVELS, type Report } from './report.ts';

const ACTIONS = ['read', 'add', 'update', 'delete'] as const;
const LEVEL_COLORS = { error: 'red', warning: 'yellow', note: 'cyan' } as const;
const ACCESS_COLORS = { open: 'red', dql: 'yellow', rule: 'yellow', no: 'dim' } as const;
const LEGEND: Record<Exposure, string> = {
  open: 'no rule stands in the way',
  dql: 'what a DQL field or route returns',
  rule: 'the nodes that pass an @auth rule without a token',
  no: 'nothing',
};

const NOTES_SHOWN = 3;

type Row = [name: string, cells: Partial<Record<(typeof ACTIONS)[number], Exposure>>];

/** What needs action comes first. */
export function formatReport(report: Report): string {
  const { note: notes = [], other = [] } = Object.groupBy(report.findings, ({ level }) =>
    level === 'note' ? level : 'other',
  );
  const blocks = [
    ...formatFindings({ ...report, findings: other }),
    ...report.exposure.map(formatTable),
    ...formatFindings({ ...report, findings: notes }),
    formatSummary(report),
  ];
  return blocks.join('\n\n');
}

function formatTable({ environments, types, fields = {} }: Report['exposure'][number]): string {
  const fieldsOf = (type: string) =>
    Object.entries(fields)
      .filter(([place]) => place.startsWith(`${type}.`))
      .map(([place, row]): Row => [`  ${place.slice(type.length)}`, row]);
  const rows = Object.entries(types).flatMap(([type, row]): Row[] => [[type, row], ...fieldsOf(type)]);
  const width = Math.max('Type'.length, ...rows.map(([name]) => name.length)) + 2;
  const cell = (text: string, action: string) => (action === 'delete' ? text : text.padEnd(8));
  const shown = new Set(rows.flatMap(([, row]) => Object.values(row)));
  return [
    styleText('bold', printable(`What an anonymous caller can do in ${environments.join(', ')}`)),
    `  ${'Type'.padEnd(width)}${ACTIONS.map((action) => cell(action, action)).join('')}`,
    ...rows.map(([name, row]) => {
      const cells = ACTIONS.map((action) => {
        const access = row[action];
        return access ? styleText(ACCESS_COLORS[access], cell(access, action)) : '';
      });
      return `  ${name.padEnd(width)}${cells.join('')}`.trimEnd();
    }),
    ...Object.entries(LEGEND)
      .filter(([access]) => access !== 'no' && shown.has(access as Exposure))
      .map(([access, meaning]) => styleText('dim', `  ${access}: ${meaning}`)),
  ].join('\n');
}

/** One block for the findings that share a name and a remedy. Of many such notes, only the first are shown. */
export function formatFindings({ findings, environments }: Report): string[] {
  const groups = Map.groupBy(findings, ({ level, name, remedy }) => [level, name, remedy].join());
  return [...groups.values()].map((group) => {
    const [{ level, name, remedy }] = group as [Report['findings'][number]];
    const shown = level === 'note' && group.length > NOTES_SHOWN + 1 ? group.slice(0, NOTES_SHOWN) : group;
    const lines = shown.map(({ place, message, environments: own }) => {
      const where = own.length > 0 && own.length < environments.length ? ` (${own.join(', ')})` : '';
      return wrap(`${place}${where}: ${message}`);
    });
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
