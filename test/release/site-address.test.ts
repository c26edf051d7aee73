import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { repository, run } from './project.ts';

const pipeline = parse(readFileSync(join(repository, '.gitlab-ci.yml'), 'utf8'), { logLevel: 'silent' });

test.for(['staging', 'production'])(
  "the site for %s gets its own gateway, whatever the project's variables say",
  async (TARGET) => {
    const env = {
      PATH: process.env.PATH,
      TARGET,
      PUBLIC_GATEWAY_URL: 'https://project.example',
      STAGING_GATEWAY_URL: 'https://staging.example',
      PRODUCTION_GATEWAY_URL: 'https://production.example',
    };
    const script = ['npm() { printenv PUBLIC_GATEWAY_URL; }', ...pipeline['build-site'].script].join('\n');
    expect((await run('sh', ['-ec', script], { env })).stdout).toBe(`https://${TARGET}.example\n`);
  },
);
