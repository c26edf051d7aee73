import type { Database } from '../database.ts';
import type { Rig } from '../rig.ts';
import type { Subject } from '../schemas/subject.ts';
import type { Dump } from '../stored/dump.ts';
import type { RuledGateway } from './gateway.ts';
import type { Policy } from './policy.ts';

/** One set of rules, and one caller, on one schema's data. */
export interface Round {
  subject: Subject;
  policy: Policy;
  data: Dump;
  database: Database;
  /** It has the policy's rules. The gateways of `rig` have none. */
  gateway: RuledGateway;
  rig: Rig;
}

/** What a check makes of one request. Empty if all is well. */
export interface Judgement {
  breach?: string;
  evidence?: Record<string, unknown>;
  /** One that docs/rules.md states. */
  leak?: string;
  /** A difference that has nothing to do with rules. */
  noise?: string;
}
