import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { makeProject, post, runDev } from './run-dev.ts';

const binary = findDgraphBinary();

test.skipIf(!binary)(
  "dev warns of a breaking change at a reload and over kept data, and refuses one that Dgraph can't apply",
  { timeout: 240_000 },
  async () => {
    const project = makeProject({
      'schema.graphql': 'type Draft { tags: [String] }',
      'seed.graphql': 'mutation { addDraft(input: [{ tags: ["a"] }]) { numUids } }',
    });
    const save = (fields) => writeFileSync(join(project, 'schema.graphql'), `type Draft { ${fields} }`);
    const start = () => runDev(project, ['--seed=seed.graphql', '--data=data'], { DGRAPH_BIN: binary });
    let dev = start();
    const { Gateway } = await dev.ready();

    save('tags: [String] n: Int');
    expect(await dev.printed(/Draft.n is added.*Loaded schema.graphql again/s)).not.toContain(
      'breaking_change',
    );
    save('tags: [String] n: Int!');
    await dev.printed(/warning breaking_change\n {2}Draft.n: .* 1 node,.*Loaded schema.graphql again/s);
    save('tags: String');
    await dev.printed(
      /impossible_change.*from a list into a single value.*Dgraph keeps the previous schema/s,
    );
    const reply = await post(Gateway, '{ queryDraft { tags } }');
    expect(await reply.json()).toEqual({ data: { queryDraft: [{ tags: ['a'] }] } });

    await dev.stop();
    save('labels: [String]');
    dev = start();
    await dev.ready();
    await dev.printed('give Draft.labels @dgraph(pred: "Draft.tags")');
  },
);
