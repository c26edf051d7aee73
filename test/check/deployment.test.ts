import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository } from '../release/project.ts';
import { examine, gravest, SOUND } from './examine.ts';

const routes = [{ pattern: 'api.example.com', custom_domain: true }];
const stored = (binding) => ({ secrets_store_secrets: [{ binding, store_id: 'a', secret_name: 'b' }] });

test.for([
  ['no word on versions', { preview_urls: undefined }, ['public_versions preview_urls']],
  ['public versions', { preview_urls: true }, ['public_versions preview_urls']],
  ['workers.dev as its only address', { workers_dev: true }, []],
  ['a domain', { routes }, []],
  ['a domain and workers.dev', { routes, workers_dev: true }, ['workers_dev_open workers_dev']],
  ['logs', { observability: { enabled: true } }, ['invocation_logs observability']],
  [
    'logs in their own table',
    { observability: { logs: { enabled: true } } },
    ['invocation_logs observability'],
  ],
  ['only its own logs', { observability: { enabled: true, logs: { invocation_logs: false } } }, []],
  ['its address in a Secrets Store', { secrets: undefined, ...stored('DGRAPH_URL') }, []],
  ['a misspelt stored secret', stored('JWT_SECERT'), ['misspelt_setting JWT_SECERT']],
])('a configuration with %s', async ([, changes, expected]) => {
  expect(gravest(await examine({ config: { ...SOUND, ...changes } }))).toEqual(expected);
});

test.for(['wrangler.toml', 'cli/init/templates/wrangler.toml.template'])(
  '%s closes replaced versions and invocation logs in both environments',
  async (path) => {
    const config = readFileSync(join(repository, path), 'utf8').replace(/{{(\w+)}}/g, (_, key) =>
      key.startsWith('schema') ? '' : '1',
    );
    const report = await examine({ config });
    expect([report.environments, gravest(report)]).toEqual([['staging', 'production'], []]);
  },
);
