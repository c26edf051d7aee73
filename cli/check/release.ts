import type { Bundle } from '../build/bundle.ts';
import { readEnvironments } from './environments.ts';
import { examineEnvironment } from './examine.ts';
import { preventsServing } from './finding.ts';
import { loadWorker } from './load.ts';
import { toReport } from './report.ts';
import type { SchemaText } from './schema-source.ts';
import { formatFindings } from './terminal.ts';

export interface ReleaseToCheck {
  configPath: string;
  /** Empty for the top level. */
  environment: string;
  bundle: Bundle;
  secretsFile?: string | undefined;
  /** The schema that the release loads, and then the one that Dgraph has. */
  schemas?: SchemaText[] | undefined;
}

/** Prints the errors and warnings about a Worker that is built already. It throws if that must not be deployed. */
export async function checkRelease({
  configPath,
  environment: name,
  bundle,
  secretsFile,
  schemas = [],
}: ReleaseToCheck): Promise<void> {
  const [environment] = await readEnvironments(configPath, name, secretsFile);
  if (!environment) return;
  const worker = await loadWorker(bundle, environment);
  const report = toReport(examineEnvironment(environment, worker, { schemas, documents: [] }));

  const findings = report.findings.filter(({ level }) => level !== 'note');
  if (findings.length === 0) console.log('The Worker loads, and the check found nothing to warn of.');
  else console.warn(formatFindings({ ...report, findings }).join('\n\n'));
  const causes = findings.filter(preventsServing).map(({ message }) => message);
  if (causes.length > 0)
    throw new Error(`The Worker could not serve, so the release stopped. ${causes.join(' ')}`);
  if (findings.some(({ name }) => name === 'unguarded_rename'))
    throw new Error('A rename would leave data without its rule, so the release stopped.');
}
