import type { Settings } from '../../src/internal.ts';
import type { SchemaFile } from '../authorization.ts';
import { dgraphSettings, examineDgraph } from '../check/dgraph.ts';
import type { Finding, FindingName } from '../check/finding.ts';
import { toReport } from '../check/report.ts';
import type { SchemaText } from '../check/schema-source.ts';
import { formatFindings } from '../check/terminal.ts';
import { callGraphql } from '../dgraph/admin.ts';
import { type Destination, examineChange } from '../schema-change/examine.ts';
import { loadOrRestore, UndoneLoad } from '../schema-change/load.ts';
import { findSchemaFile } from '../schema-file.ts';
import { readText } from '../text-file.ts';

/** The first of these that was found says why a schema is not loaded. */
const REFUSALS = new Map<FindingName, string>([
  ['dgraph_unreachable', 'Dgraph could not be reached'],
  ['invalid_schema', 'Dgraph would refuse the schema'],
  ['impossible_change', "Dgraph can't apply the change, and no flag permits it"],
  ['change_not_examined', 'the change could not be examined'],
  ['breaking_change', 'the change is a breaking one. Follow the remedy, or add --allow-breaking'],
]);

interface Flags {
  dgraph: string;
  schema?: string | undefined;
  allowsBreaking: boolean;
  dryRun: boolean;
}

/** The step `schema`. The file is read once, so that the text which is loaded is the one that was judged. */
export class SchemaStep {
  readonly file: SchemaFile;
  readonly #settings: Settings;
  readonly #flags: Flags;

  constructor(flags: Flags) {
    const path = flags.schema ?? findSchemaFile();
    if (path === undefined)
      throw new Error(
        '--dgraph needs a schema to load, and there is no schema.graphql. Give --schema <file>.',
      );
    this.file = { path, text: readText(path) };
    this.#settings = dgraphSettings(flags.dgraph, process.env);
    this.#flags = flags;
  }

  /** Prints what the schema would change, and throws if it must not be loaded. It only reads. */
  async judge(): Promise<Destination> {
    const { destination, findings: ofDgraph } = await examineDgraph(this.#settings, this.file.text);
    const verdict = destination && (await examineChange(destination, this.file));
    if (destination && verdict?.changes) {
      const [first, ...rest] =
        verdict.changes.length > 0 ? ['changes this:', ...verdict.changes] : ['changes nothing.'];
      console.log([`In the Dgraph at ${destination.url}, ${this.file.path} ${first}`, ...rest].join('\n  '));
    }
    // A Dgraph that has no schema is about to get one.
    const isMoot = ({ name, level }: Finding) =>
      level === 'note' || (name === 'dgraph_schema_unreadable' && destination?.sdl === '');
    const findings = [...ofDgraph, ...(verdict?.findings ?? [])].filter((found) => !isMoot(found));
    if (findings.length > 0) console.warn(formatFindings(toReport([{ findings }])).join('\n\n'));

    const names = findings
      .map(({ name }) => name)
      .filter((name) => name !== 'breaking_change' || !this.#flags.allowsBreaking);
    const refusal = [...REFUSALS].find(([name]) => names.includes(name))?.[1];
    if (refusal || !destination) throw new Error(`${this.file.path} was not loaded, because ${refusal}.`);
    await this.#requireAdmin(destination);
    return destination;
  }

  /** For the check of the Worker, which serves with each of them in turn. */
  textsBeside({ url, sdl }: Destination): SchemaText[] {
    const loaded = { origin: this.file.path, read: () => this.file.text, isValidated: true };
    return sdl ? [loaded, { origin: url, read: () => sdl, isStored: true }] : [loaded];
  }

  /** It judges again, since the data and the login have aged during a deploy. */
  async run(): Promise<void> {
    const destination = await this.judge();
    if (this.#flags.dryRun) return console.log(`Would load ${this.file.path} into ${destination.url}.`);
    await loadOrRestore(destination, this.file.text, destination.sdl ?? '').catch((cause: Error) => {
      const outcome = cause instanceof UndoneLoad ? '\nDgraph has the previous schema.' : '';
      throw new Error(`Loading ${this.file.path} failed. ${cause.message}${outcome}`);
    });
    console.log(`Loaded ${this.file.path} into ${destination.url}.`);
  }

  /** This read needs the same rights as the load. */
  async #requireAdmin({ url, headers }: Destination): Promise<void> {
    try {
      await callGraphql(`${url}/admin`, '{ getGQLSchema { id } }', {}, headers);
    } catch (error) {
      const problem =
        `Loading a schema needs Dgraph's /admin. ${(error as Error).message.replace(/\.$/, '')}.\n` +
        'This machine must be on its whitelist. Put its token, if it has one, in DGRAPH_HEADERS, as {"X-Dgraph-AuthToken":"..."}. ' +
        'Under ACL, DGRAPH_USER must be a guardian.';
      if (!this.#flags.dryRun) throw new Error(problem);
      console.warn(`A real release would stop here. ${problem}`);
    }
  }
}
