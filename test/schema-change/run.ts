import { applySchema, findSchemaProblems } from '../../cli/dgraph/admin.ts';
import { Random } from '../fuzz/random.ts';
import { drawSchema, drawValue, EDITS, fieldsOf, isEdge, objectsOf, printSchema, targetsOf } from './draw.ts';
import { losses, observe } from './observe.ts';
import { harmOf, write } from './rig.ts';

/** Dgraph takes half a second over a load, so many pairs share one. */
const BATCH = 60;

/** Draws pairs of schemas with data, and compares what check says of each with what Dgraph then does. */
export async function runPairs(url, firstSeed, count) {
  const tally = { passed: 0, breaking: 0, impossible: 0, disagreements: [] };
  for (let done = 0; done < count; done += BATCH) {
    const pairs = [];
    for (let index = done; index < Math.min(count, done + BATCH); index++)
      pairs.push(await drawPair(url, firstSeed + index));
    for (const { verdict, truth, ...pair } of await tryPairs(url, pairs)) {
      if (verdict === truth) tally[verdict]++;
      else tally.disagreements.push({ verdict, truth, ...pair });
    }
  }
  return tally;
}

/** Draws again until Dgraph calls both schemas valid, and they differ. */
async function drawPair(url, seed) {
  const random = new Random(seed);
  for (;;) {
    const before = drawSchema(random);
    const after = structuredClone(before);
    const edits = random.some(Object.keys(EDITS), 1 + random.below(2));
    for (const [index, name] of edits.entries()) EDITS[name](after, random, `g${index}`);
    const texts = [before, after].map((schema) => printSchema(schema, `x${seed}`));
    const problems = await Promise.all(texts.map((text) => findSchemaProblems(url, text)));
    if (texts[0] !== texts[1] && problems.flat().length === 0)
      return { seed, suffix: `x${seed}`, random, before, after, edits, texts };
  }
}

async function tryPairs(url, pairs) {
  await applySchema(url, pairs.map(({ texts }) => texts[0]).join('\n'));
  for (const pair of pairs) {
    await fill(url, pair);
    pair.seen = await observe(url, pair.before, pair.suffix);
    if (pair.seen.faults.length > 0)
      throw new Error(`The data of seed ${pair.seed} is unsound: ${pair.seen.faults}`);
    pair.findings = await harmOf(url, ...(pair.texts as [string, string]));
    const names = pair.findings.map(({ name }) => name);
    pair.verdict = names.includes('impossible_change')
      ? 'impossible'
      : names.length > 0
        ? 'breaking'
        : 'passed';
  }

  const { impossible = [], possible = [] } = Object.groupBy<string, (typeof pairs)[number]>(
    pairs,
    ({ verdict }) => (verdict === 'impossible' ? verdict : 'possible'),
  );
  await applySchema(url, possible.map(({ texts }) => texts[1]).join('\n'));
  for (const pair of possible) {
    const seen = await observe(url, pair.after, pair.suffix);
    pair.harm = [...seen.faults, ...losses(pair.seen, seen)];
    pair.truth = pair.harm.length > 0 ? 'breaking' : 'passed';
  }
  for (const pair of impossible) {
    const error = await applySchema(url, pair.texts[1]).catch((thrown) => thrown);
    pair.truth = /failed to alter/.test(error?.message) ? 'impossible' : 'loaded';
  }
  return pairs.map(({ seed, edits, texts, findings, harm, verdict, truth }) => ({
    seed,
    edits,
    texts,
    findings,
    harm,
    verdict,
    truth,
  }));
}

/** Some types stay empty, and so do some fields. */
async function fill(url, { before: schema, suffix, random }) {
  const ids = {};
  for (const type of objectsOf(schema)) {
    const scalars = fieldsOf(schema, type).filter((field) => !isEdge(field));
    const inputs = Array.from({ length: random.below(4) }, () => {
      const given = scalars.filter(({ isRequired }) => isRequired || random.chance(0.6));
      return `{ tag${type.key}: "tag" ${given.map((field) => `${field.name}: ${drawValue(random, field)}`).join(' ')} }`;
    });
    const { added } = await write(
      url,
      `added: add${type.name}${suffix}(input: [${inputs}]) { nodes: ${type.name.toLowerCase()}${suffix} { id } }`,
    );
    ids[type.key] = added.nodes.map(({ id }) => id);
  }
  const linked = new Set();
  for (const type of objectsOf(schema)) {
    // Dgraph writes the other end of an inverse.
    for (const edge of fieldsOf(schema, type).filter((field) => isEdge(field) && field.key !== 'back')) {
      for (const id of ids[type.key].filter(() => random.chance(0.7))) {
        const target = random.pick(targetsOf(schema, edge));
        const to = random.pick(ids[target.key]);
        if (!to || (edge.inverse && linked.has(to))) continue;
        linked.add(to);
        const ref =
          edge.type === 'U'
            ? `{ ${target.name.toLowerCase()}${suffix}Ref: { id: "${to}" } }`
            : `{ id: "${to}" }`;
        const set = `{ ${edge.name}: ${edge.isList ? `[${ref}]` : ref} }`;
        await write(
          url,
          `update${type.name}${suffix}(input: { filter: { id: ["${id}"] }, set: ${set} }) { numUids }`,
        );
      }
    }
  }
}
