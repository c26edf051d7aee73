import { graphql, request } from './gateway.ts';

export const KM_PER_LIGHT_YEAR = 9_460_730_472_581n;

export const PAGE_SIZE = 100;

/** Asks for one more than is shown, to learn whether the list goes on. */
export const STAR_LIST = `queryStar(order: { asc: name }, first: ${PAGE_SIZE + 1}) { name distanceKm constellation { name } }`;

export interface Star {
  name: string;
  /** An Int64. Past 2^53 it arrives as a string of digits. */
  distanceKm: number | string | null;
  constellation: { name: string } | null;
}

export async function listStars(): Promise<Star[]> {
  const { queryStar } = await graphql<{ queryStar: Star[] }>(`query Stars { ${STAR_LIST} }`);
  return queryStar;
}

export async function addStar(name: string, lightYears: number): Promise<Star[]> {
  const distanceKm = (BigInt(Math.round(lightYears * 100)) * KM_PER_LIGHT_YEAR) / 100n;
  const { addStar } = await graphql<{ addStar: { star: Star[] } }>(
    'mutation AddStar($star: AddStarInput!) { addStar(input: [$star]) { star { name distanceKm constellation { name } } } }',
    { star: { name, distanceKm: String(distanceKm) } },
  );
  return addStar.star;
}

/** A resolver in src/adopt-star.ts serves this field. To the client, it is one like any other. */
export async function adoptStar(sponsor: string): Promise<string> {
  const { adoptStar } = await graphql<{ adoptStar: { star: Pick<Star, 'name'> } }>(
    'mutation AdoptStar($sponsor: String!) { adoptStar(sponsor: $sponsor) { star { name } } }',
    { sponsor },
  );
  return adoptStar.star.name;
}

/** The gateway refuses this one: a rule in src/worker.ts says that nobody may change a star's name. */
export async function renameStar(from: string, to: string): Promise<number> {
  const { updateStar } = await graphql<{ updateStar: { numUids: number } }>(
    'mutation RenameStar($from: String!, $to: String!) { updateStar(input: { filter: { name: { eq: $from } }, set: { name: $to } }) { numUids } }',
    { from, to },
  );
  return updateStar.numUids;
}

export async function listNames(): Promise<string[]> {
  const { all } = await request<{ all: { name: string }[] }>('/api/data');
  return all.map(({ name }) => name);
}

/** Dgraph fails on this one: the query behind it searches a field that has no index. */
export async function listBrightest(): Promise<string[]> {
  const query = 'query BrightestStars { brightestStars { name } }';
  const { brightestStars } = await graphql<{ brightestStars: Star[] }>(query);
  return brightestStars.map(({ name }) => name);
}
