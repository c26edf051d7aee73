import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { createProject, repository, run } from './project.ts';

/** gitlab-ci-local checks the file against GitLab's schema, resolves it and evaluates its rules. */
async function gitlabCiLocal(project, option, branch, more = []) {
  const variables = [`CI_COMMIT_BRANCH=${branch}`, 'CI_DEFAULT_BRANCH=main', ...more].flatMap((each) => [
    '--variable',
    each,
  ]);
  const { code, stdout, output } = await run(
    process.execPath,
    [
      join(repository, 'node_modules/.bin/gitlab-ci-local'),
      option,
      ...variables,
      '--ignore-predefined-vars=CI_COMMIT_BRANCH,CI_DEFAULT_BRANCH',
    ],
    { cwd: project.folder, env: project.isolated },
  );
  if (code !== 0) throw new Error(output);
  return parse(stdout);
}

describe.for([
  {
    owner: 'this repository',
    setUp: (project) => project.copy('.gitlab-ci.yml', 'package.json'),
    checks: ['checks', 'dgraph-binary', 'test'],
    needs: { test: ['dgraph-binary'] },
    builds: ['build-worker', 'build-site: [staging]', 'build-site: [production]'],
  },
  {
    owner: 'a new project',
    setUp: (project) => project.cli(['init']),
    checks: ['checks', 'test'],
    needs: {},
    builds: ['build-worker'],
  },
])('the pipeline of $owner', ({ setUp, checks, needs, builds }) => {
  const project = createProject();
  let pipeline = {};
  let onMain = [];
  let onBranch = [];

  beforeAll(async () => {
    await setUp(project);
    project.commit('First');
    const listRunning = async (branch) =>
      (await gitlabCiLocal(project, '--list-json', branch)).filter(({ when }) => when !== 'never');
    [pipeline, onMain, onBranch] = await Promise.all([
      gitlabCiLocal(project, '--preview', 'main'),
      listRunning('main'),
      listRunning('feature'),
    ]);
  });
  afterAll(() => project.remove());

  test('a branch is checked and built, and no more', () => {
    expect(onBranch.map(({ name }) => name)).toEqual([...checks, ...builds]);
  });

  test('the default branch goes on to staging, and to production by hand', () => {
    expect(onMain.map(({ name, when }) => [name, when])).toEqual([
      ...[...checks, ...builds, 'release', 'staging'].map((name) => [name, 'on_success']),
      ['production', 'manual'],
    ]);
  });

  test('builds start at once, and the release waits for all that comes before it', () => {
    for (const job of onMain)
      expect(
        job.needs?.map((need) => need.job),
        job.name,
      ).toEqual(builds.includes(job.name) ? [] : needs[job.name]);
    expect(pipeline.stages.join(' ')).toContain('check build release staging production');
    for (const name of ['release', 'staging', 'production']) expect(pipeline[name].stage).toBe(name);
  });

  test('every branch runs check', () => {
    expect(pipeline.checks.script).toContain('npm run check');
  });

  test('only the deploys and the schema name an environment, since a protected one limits who may run the job', () => {
    const named = Object.keys(pipeline).filter((name) => pipeline[name].environment);
    expect(named.filter((name) => !name.endsWith('-schema'))).toEqual(['staging', 'production']);
  });

  test('both environments deploy the artifacts of the release, one at a time', () => {
    expect(pipeline.release.artifacts.paths).toEqual(['.release/']);
    for (const name of ['staging', 'production']) {
      expect(pipeline[name]).toMatchObject({
        dependencies: ['release'],
        resource_group: 'deploy',
        interruptible: false,
        script: [expect.stringContaining('-- deploy --env')],
      });
    }
  });

  test('jobs install from the cache and call only npm scripts that exist', () => {
    const { scripts } = JSON.parse(readFileSync(project.path('package.json'), 'utf8'));
    for (const { name } of onMain.filter(({ name }) => name !== 'dgraph-binary')) {
      const { before_script, script, cache } = pipeline[name.split(':')[0]];
      expect(before_script).toEqual(['npm ci --cache .npm --prefer-offline']);
      expect([cache].flat()[0].paths).toEqual(['.npm/']);
      for (const line of script.filter((line) => !line.includes('export PUBLIC_GATEWAY_URL=')))
        expect(Object.keys(scripts)).toContain(/^npm (?:run )?([\w:]+)[^;&|]*$/.exec(line)?.[1]);
    }
  });

  if (!checks.includes('dgraph-binary')) return;
  describe("Dgraph's binary", () => {
    test('comes from the official image, which has no npm', () => {
      const { image, before_script = [], cache = [] } = pipeline['dgraph-binary'];
      expect([image.name, before_script, cache]).toEqual([
        expect.stringMatching(/^dgraph\/dgraph:v25\.\d+\.\d+$/),
        [],
        [],
      ]);
    });

    test('is handed on to where the tests look for it, and runs there', async () => {
      const { script, artifacts } = pipeline['dgraph-binary'];
      project.write({ 'image/dgraph': '#!/bin/sh\necho from the image' });
      chmodSync(project.path('image/dgraph'), 0o755);
      const env = { PATH: `${project.path('image')}:${process.env.PATH}` };
      expect(await run('sh', ['-ec', script.join('\n')], { cwd: project.folder, env })).toMatchObject({
        code: 0,
      });

      const [path] = artifacts.paths;
      expect(pipeline.test.variables).toEqual({ DGRAPH_BIN: `$CI_PROJECT_DIR/${path}` });
      expect((await run(project.path(path), [])).stdout).toBe('from the image\n');
    });

    test('stays out of the release, which takes every build', () => {
      expect(pipeline.release.dependencies).toEqual([...new Set(builds.map((name) => name.split(':')[0]))]);
    });
  });
});

test('with the addresses of Dgraph, jobs of their own judge the schema before each deploy, and load it after', async ({
  onTestFinished,
}) => {
  const project = createProject();
  onTestFinished(project.remove);
  await project.cli(['init']);
  project.commit('First');
  const addresses = [
    'STAGING_DGRAPH_URL=http://staging.test',
    'PRODUCTION_DGRAPH_URL=http://production.test',
  ];
  const [jobs, pipeline] = await Promise.all(
    ['--list-json', '--preview'].map((option) => gitlabCiLocal(project, option, 'main', addresses)),
  );
  const ofSchema = jobs.filter(({ name }) => name.endsWith('-schema'));
  expect(ofSchema.map(({ name, stage, when, needs }) => [name, stage, when, needs?.[0].job])).toEqual([
    ['check-staging-schema', 'release', 'on_success', undefined],
    ['staging-schema', 'staging', 'on_success', 'staging'],
    ['check-production-schema', 'staging', 'on_success', undefined],
    ['production-schema', 'production', 'manual', 'production'],
  ]);
  for (const { name } of ofSchema) {
    const { script, environment } = pipeline[name];
    const dryRun = name.startsWith('check') ? ' --dry-run' : '';
    expect(name).toContain(environment.name);
    expect(script).toEqual([
      `npm run release -- schema --dgraph="$${environment.name.toUpperCase()}_DGRAPH_URL" $SCHEMA_FLAGS${dryRun}`,
    ]);
  }
  expect(JSON.stringify([pipeline.staging, pipeline.production])).not.toContain('--dgraph');
});

test('gitlab-ci-local refuses a pipeline that GitLab would refuse', async ({ onTestFinished }) => {
  const ours = readFileSync(join(repository, '.gitlab-ci.yml'), 'utf8');
  const project = createProject({ '.gitlab-ci.yml': ours.replace('resource_group:', 'resourcegroup:') });
  onTestFinished(() => project.remove());
  project.commit('First');
  await expect(gitlabCiLocal(project, '--list-json', 'main')).rejects.toThrow(/resourcegroup/);
});

test('in a workspace, the pipeline installs at the top and runs in the package', async ({
  onTestFinished,
}) => {
  const project = createProject({
    'package.json': '{ "workspaces": ["apps/*"] }',
    'package-lock.json': '{}',
    "apps/it's here/package.json": '{}',
    'bin/npm': '#!/bin/sh\necho "$1 in $PWD"',
  });
  onTestFinished(project.remove);
  chmodSync(project.path('bin/npm'), 0o755);
  project.commit('First');
  const { output } = await run(process.execPath, [join(repository, 'cli/main.ts'), 'init'], {
    cwd: project.path("apps/it's here"),
    env: project.isolated,
  });
  project.write({ '.gitlab-ci.yml': /include: .*/.exec(output)[0] });
  project.commit('Second');

  const { before_script, script, artifacts, cache } = (await gitlabCiLocal(project, '--preview', 'main'))[
    'build-worker'
  ];
  expect([artifacts.paths, [cache].flat()[0].key.files]).toEqual([
    ["apps/it's here/.release/"],
    ['package-lock.json'],
  ]);
  const env = { PATH: `${project.path('bin')}:${process.env.PATH}`, CI_PROJECT_DIR: project.folder };
  const { stdout } = await run('sh', ['-ec', [...before_script, ...script].join('\n')], {
    cwd: project.folder,
    env,
  });
  expect(stdout).toBe(`ci in ${project.folder}\nrun in ${project.path("apps/it's here")}\n`);
});
