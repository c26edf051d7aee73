import { RuleBook } from '../../src/internal.ts';
import { findSchemaFile } from '../schema-file.ts';
import { readText } from '../text-file.ts';
import type { Environment } from './environments.ts';
import { examineExposure } from './exposure.ts';
import { examineJobs, listHandlers } from './handlers.ts';
import type { LoadedWorker } from './load.ts';
import type { SentDocument } from './operations/documents.ts';
import { examineOperations } from './operations.ts';
import type { LoadedOptions } from './probe.ts';
import type { Section } from './report.ts';
import { examineResolvers } from './resolvers.ts';
import { unguardedRenames } from './rules/renames.ts';
import { examineRules } from './rules.ts';
import { chooseSchema, type SchemaText } from './schema-source.ts';
import { examineConfiguration } from './settings/configuration.ts';
import { readSettings } from './settings/values.ts';

/** What the user gave, beside the project itself. */
export interface Given {
  schemas: (SchemaText | undefined)[];
  documents: SentDocument[];
}

/** All that there is to say about one environment, once its Worker has been loaded. */
export function examineEnvironment(environment: Environment, worker: LoadedWorker, given: Given): Section[] {
  const label = environment.name || 'the top level';
  const { gateways, jobs = [] } = worker;
  if (!gateways) {
    // It may have a hook, so the lack of one is not held against its settings.
    const { settings, findings } = readSettings(environment, true);
    return [
      {
        environment: label,
        findings: [...worker.findings, ...findings, ...examineConfiguration(environment, settings)],
      },
    ];
  }
  if (gateways.length === 0) return [{ environment: label, findings: worker.findings }];
  return gateways.map((options, index) => {
    const section = examineGateway(environment, options, jobs, given);
    return {
      ...section,
      environment: gateways.length > 1 ? `${label}, gateway ${index + 1}` : label,
      findings: [...worker.findings, ...section.findings],
    };
  });
}

function examineGateway(
  environment: Environment,
  options: LoadedOptions,
  jobs: string[],
  { schemas, documents }: Given,
): Section {
  const { settings, findings: ofValues } = readSettings(environment, options.authenticate === true);
  const { schema: sdl } = options;
  const inOption = sdl === undefined ? undefined : { origin: 'createGateway', read: () => sdl };
  const texts = [...schemas, inOption];
  const {
    schema,
    stored,
    findings: ofSchema,
  } = chooseSchema(texts.some(Boolean) ? texts : [usualSchemaFile()]);
  const book = options.rules && schema && new RuleBook(options.rules, schema.api);
  const target = { settings, options, schema, book };
  const operations = examineOperations(target, documents);
  const { exposure, findings: ofExposure } = examineExposure(target, operations);
  return {
    findings: [
      ...ofValues,
      ...examineConfiguration(environment, settings),
      ...examineJobs(jobs, environment),
      ...ofSchema,
      ...examineResolvers(target),
      ...examineRules(target, operations.trusted),
      ...(stored ? unguardedRenames(target, stored) : []),
      ...ofExposure,
      ...operations.findings,
    ],
    exposure,
    handlers: listHandlers(target, jobs),
    schema: schema?.origin,
    operations: operations.count,
  };
}

function usualSchemaFile(): SchemaText | undefined {
  const path = findSchemaFile();
  return path === undefined ? undefined : { origin: path, read: () => readText(path), isGuess: true };
}
