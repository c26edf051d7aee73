import type { OperationDefinitionNode } from 'graphql';
import {
  analyseDocument,
  type Document,
  type ErrorCode,
  GatewayError,
  type Reading,
  Schema,
} from '../../../src/internal.ts';
import { remedyForError } from '../../remedies/errors.ts';
import { type Finding, finding } from '../finding.ts';
import type { Needs } from '../needs.ts';
import { type Target, verifiesCallers } from '../target.ts';
import { costFindings } from './costs.ts';
import type { SentDocument } from './documents.ts';
import { type Origin, refusalOr, Trial } from './trial.ts';
import { variableRefusals } from './variable-refusals.ts';

const INVALID_REMEDY = 'Correct the operation, or the schema.';
/** These refuse every caller here, so the remedy for one request would not fit. */
const REMEDIES: Partial<Record<ErrorCode, string>> = {
  FORBIDDEN:
    'Change the operation or the rule, or make it a named route. If the rule admits some callers, let the gateway verify them (docs/authentication.md).',
  NOT_FOUND: 'Make it a named route, or remove graphql: false.',
};

/** An operation that the gateway lets through, with any value for its variables. */
export interface Admitted extends Needs {
  reading: Reading;
}

/** Puts documents through the checks that the Worker runs on a request, and gathers what comes of it. */
export class Examiner {
  readonly findings: Finding[] = [];
  count = 0;
  readonly #target: Target;
  readonly #schema: Schema;

  constructor(target: Target) {
    this.#target = target;
    this.#schema = new Schema(target.schema?.model, target.settings.LIST_FIELDS);
  }

  examine(sent: SentDocument, origin: Origin): Admitted[] {
    const document = refusalOr(() => analyseDocument(sent.text, this.#target.settings.MAX_TOKENS));
    this.count += document instanceof GatewayError ? 1 : document.operations.length;
    if (document instanceof GatewayError) return this.refuse(sent, document);
    return document.operations.flatMap((definition) =>
      this.#examineOperation(sent, document, definition, origin),
    );
  }

  refuse(sent: SentDocument, { code, message, details }: GatewayError): [] {
    const place = sent.placeOf(details.locations?.[0]?.line);
    this.findings.push(
      code === 'GRAPHQL_PARSE_FAILED' || code === 'GRAPHQL_VALIDATION_FAILED'
        ? finding('invalid_operation', place, message, INVALID_REMEDY)
        : finding(
            'refused_operation',
            place,
            `${code}: ${message}`,
            REMEDIES[code] ?? remedyForError(code, message),
          ),
    );
    return [];
  }

  #examineOperation(
    sent: SentDocument,
    document: Document,
    definition: OperationDefinitionNode,
    origin: Origin,
  ): Admitted[] {
    const { settings } = this.#target;
    const place = sent.placeOf(definition.loc?.startToken.line);
    const trial = new Trial(this.#target, this.#schema, document, definition, origin);
    const mistakes = trial.mistakes();
    if (mistakes.length > 0) return mistakes.flatMap((mistake) => this.refuse(sent, mistake));

    const first = trial.run(settings.AUTH_REQUIRED);
    const needsCaller = first.refusal !== undefined;
    const best = needsCaller && verifiesCallers(this.#target) ? trial.run(true) : first;
    for (const { code, message } of best.reported) {
      const remedy =
        'It runs under LIMITS_MODE=report. Change it, or the limit, before you enforce the limits.';
      this.findings.push(finding('over_limit', place, `${code}: ${message}`, remedy));
    }
    if (best.refusal) return this.refuse(sent, best.refusal);

    this.findings.push(
      ...variableRefusals(trial, place, needsCaller || settings.AUTH_REQUIRED),
      ...costFindings(trial.widest, place, settings),
    );
    if (first.refusal) {
      const { code, message, details } = first.refusal;
      const remedy = `Send it only for callers who are signed in${code === 'UNAUTHENTICATED' && details.rule ? ', and whom that rule admits' : ''}.`;
      this.findings.push(finding('needs_verified_caller', place, `${code}: ${message}`, remedy));
    }
    return [{ reading: trial.widest, needsCaller, needsCode: trial.needsCode() }];
  }
}
