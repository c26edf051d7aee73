// Records the contract from a real Dgraph: node test/contract/record.ts
import { writeFileSync } from 'node:fs';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { demoSchema, seedDemo } from '../../cli/dgraph/demo.ts';
import { cases } from './cases.ts';
import { playCase, playConversation, RECORDING } from './play.ts';

const binary = findDgraphBinary();
if (!binary) throw new Error('Recording needs a real Dgraph: put dgraph on PATH, or name it in DGRAPH_BIN.');

const { alphas, version, stop } = await startCluster({ binary });
try {
  const { url } = alphas[0];
  await applySchema(url, demoSchema);
  await seedDemo(url);
  const http = {};
  for (const [name, requests] of Object.entries(cases)) http[name] = await playCase(url, requests);
  writeFileSync(
    RECORDING,
    `${JSON.stringify({ version, http, socket: await playConversation(url) }, null, 2)}\n`,
  );
  console.log(`Recorded ${Object.keys(http).length} cases and one conversation from Dgraph ${version}.`);
} finally {
  await stop();
}
