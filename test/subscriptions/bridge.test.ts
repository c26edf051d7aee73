import { describe, expect, test } from 'vitest';
import { describeOnBothDatabases } from '../support/demo-gateway.ts';
import { unique } from '../support/stack.ts';
import { CLIENT_NAMES, CLIENTS, connect, openEvents } from './clients.ts';

const WATCH = 'subscription ($name: String!) { getStar(name: $name) { magnitude } }';
const ADD = 'mutation ($name: String!) { addStar(input: [{ name: $name, magnitude: 2.5 }]) { numUids } }';

describeOnBothDatabases('the bridge', (gateway) => {
  describe.for(CLIENT_NAMES)('%s', (clientName) => {
    test('sees a write that it sends itself, once and without extensions', async () => {
      const client = CLIENTS[clientName](gateway);
      const name = unique('star');
      const feed = client.subscribe(WATCH, { name });
      await feed.reaches({ getStar: null });

      const write = client.subscribe(ADD, { name });
      await write.reaches({ addStar: { numUids: 1 } });
      await feed.reaches({ getStar: { magnitude: 2.5 } });
      expect(feed.results).toEqual([{ data: { getStar: null } }, { data: { getStar: { magnitude: 2.5 } } }]);
      expect([write.isComplete, feed.isComplete]).toEqual([true, false]);
    });

    test('gets a validation error with its position, and can go on', async () => {
      const client = CLIENTS[clientName](gateway);
      expect(await client.subscribe('subscription { queryStar { nope } }').failure()).toMatchObject({
        message: expect.stringMatching(/^Cannot query field "nope" on type "Star"/),
        locations: [{ line: 1, column: 28 }],
      });
      await client.subscribe('{ getStar(name: "Vega") { name } }').reaches({ getStar: { name: 'Vega' } });
    });
  });

  test('Int64 keeps its digits in a variable and in an update, on a socket and in events', async () => {
    const name = unique('star');
    const query = `subscription { getStar(name: "${name}") { distanceKm } }`;
    const [client, events] = await Promise.all([connect(gateway), openEvents(gateway, query)]);
    client.subscribe('watch', query);
    await client.first('next', 'watch');

    const add = `mutation ($km: Int64) { addStar(input: [{ name: \\"${name}\\", distanceKm: $km }]) { numUids } }`;
    client.send(
      `{"id":"add","type":"subscribe","payload":{"query":"${add}","variables":{"km":9007199254740993}}}`,
    );
    const result = '{"data":{"getStar":{"distanceKm":9007199254740993}}}';
    await expect.poll(() => client.texts).toContain(`{"id":"watch","type":"next","payload":${result}}`);
    await expect.poll(() => events.text).toContain(`event: next\ndata: ${result}\n\n`);
  });
});
