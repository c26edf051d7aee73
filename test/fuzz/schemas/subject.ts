import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A schema to try. Those that are loaded together have no name in common, and only one defines root fields. */
export interface Subject {
  name: string;
  /** `RESOLVERS` stands for the URL of the application. */
  sdl: string;
  /** Adds the nodes that each round starts from. Without it, the random writes add them. */
  seed?: (alphaUrl: string) => Promise<void>;
  readsPerWrite?: number;
  isGenerated?: boolean;
}

/** The .graphql files beside this one, which between them use every directive and argument that Dgraph has. */
export const FIXED: Subject[] = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith('.graphql'))
  .sort()
  .map((file) => ({
    name: file.replace('.graphql', ''),
    sdl: readFileSync(join(import.meta.dirname, file), 'utf8'),
  }));
