import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Subject } from '../schemas/subject.ts';

/** The one schema that only the run of rules uses. */
export const VIEWS: Subject = {
  name: 'views',
  sdl: readFileSync(join(import.meta.dirname, 'views.graphql'), 'utf8'),
};
