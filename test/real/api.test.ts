import { beforeAll, describe, expect, inject, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { demoSchema } from '../../cli/dgraph/demo.ts';
import { generateSubjects } from '../fuzz/parsing.ts';
import { Random } from '../fuzz/random.ts';
import { startRig } from '../fuzz/rig.ts';
import { VIEWS } from '../fuzz/rules/views.ts';
import { BLOG } from '../fuzz/schemas/blog.ts';
import { FIXED } from '../fuzz/schemas/subject.ts';
import { SCHEMA as RULED } from '../rules/cases.ts';
import { dgraphsApi, generatedSchemaAt, ourApi } from '../schema/api.ts';
import { binary, TEXTS } from './database.ts';

describe.skipIf(!binary)('the API that the gateway derives is the one that a real Dgraph generates', () => {
  let rig;
  beforeAll(async () => {
    rig = await startRig(binary, inject('bundles').worker);
    return rig.stop;
  });

  async function expectSameApi(subjects) {
    const sdl = rig.textOf(subjects);
    await applySchema(rig.alphaUrl, sdl);
    const api = ourApi(sdl);
    expect(api).toEqual(dgraphsApi(await generatedSchemaAt(rig.alphaUrl)));
    expect(api).toHaveProperty('Query');
  }

  test.for([
    ['the blog', [BLOG]],
    ['the fixed schemas of the random runs', [VIEWS, ...FIXED]],
    ['the demo', [{ sdl: demoSchema }]],
    ['the schema of the rules', [{ sdl: RULED }]],
    ['an interface inside a union', [{ sdl: TEXTS }]],
  ])('for %s', ([, subjects]) => expectSameApi(subjects));

  test.for([1, 2, 3])('for the generated schemas of seed %i', async (seed) => {
    await expectSameApi(await generateSubjects({ rig, random: new Random(seed) }, seed, 4));
  });
});
