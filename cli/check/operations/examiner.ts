import type { OperationDefinitionNode } from 'graphql';
import { type ErrorCode, GatewayError } from '../../../src/base/errors.ts';
import { authenticates } from '../../../src/config/access-settings.ts';
import { checkOperation } from '../../../src/graphql/check.ts';
import { analyseDocument, type Document } from '../../../src/graphql/document/document.ts';
import { planOf } from '../../../src/graphql/reading/plan.ts';
import { Reading } from '../../../src/graphql/reading/reading.ts';
import { GuessedSchema } from '../../../src/graphql/schema/guessed.ts';
import { KnownSchema } from '../../../src/graphql/schema/known.ts';
import type { Schema } from '../../../src/graphql/schema/schema.ts';
import { type Finding, finding } from '../finding.ts';
import type { Target } from '../target.ts';
import { costFindings } from './costs.ts';
import type { SentDocument } from './documents.ts';
import { findMistakes } from './names.ts';
import { sampleVariables, widestVariables } from './samples.ts';

const INVALID_REMEDY = 'Correct the operation, or the schema.';
const REFUSED_REMEDY = 'Change the operation, or the setting that the message names.';
const REMEDIES: Partial<Record<ErrorCode, string>> = {
  UNGUARDED_MUTATION:
    'Give the type that @auth rule, let the gateway verify your users (docs/authentication.md), or make it a trusted document.',
  UNFILTERED_MUTATION:
    'Give it a filter. If it is meant to hit every node, write {} and set ALLOW_UNFILTERED_MUTATIONS=literal.',
  UNTRUSTED_DOCUMENT: 'Generate the manifest again, and deploy the Worker before the app.',
  NOT_FOUND: 'Make it a named route, or remove graphql: false.',
};

/** Puts documents through the checks that the Worker runs on a request, and gathers what comes of it. */
export class Examiner {
  readonly findings: Finding[] = [];
  count = 0;
  readonly #target: Target;
  readonly #schema: Schema;

  constructor(target: Target) {
    this.#target = target;
    const guessed = new GuessedSchema(target.settings.LIST_FIELDS);
    this.#schema = target.schema ? new KnownSchema(target.schema.model, guessed) : guessed;
  }

  /** Returns the operations that an anonymous caller can run, each with any value for its variables. */
  examine(sent: SentDocument, isTrusted: boolean): Reading[] {
    const document = refusalOr(() => analyseDocument(sent.text, this.#target.settings.MAX_TOKENS));
    this.count += document instanceof GatewayError ? 1 : document.operations.length;
    if (document instanceof GatewayError) return this.refuse(sent, document);
    return document.operations.flatMap(({ definition }) =>
      this.#examineOperation(sent, document, definition, isTrusted),
    );
  }

  refuse(sent: SentDocument, { code, message, details }: GatewayError): [] {
    const place = sent.placeOf(details.locations?.[0]?.line);
    this.findings.push(
      code === 'GRAPHQL_PARSE_FAILED' || code === 'GRAPHQL_VALIDATION_FAILED'
        ? finding('invalid_operation', place, message, INVALID_REMEDY)
        : finding('refused_operation', place, `${code}: ${message}`, REMEDIES[code] ?? REFUSED_REMEDY),
    );
    return [];
  }

  #examineOperation(
    sent: SentDocument,
    document: Document,
    definition: OperationDefinitionNode,
    isTrusted: boolean,
  ): Reading[] {
    const { settings, options, schema } = this.#target;
    const place = sent.placeOf(definition.loc?.startToken.line);
    const plan = planOf(this.#schema, definition, document.fragments);
    const widest = new Reading(this.#schema, plan, widestVariables(definition, this.#schema));
    const mistakes = findMistakes(document.ast, plan, schema);
    for (const { message, node } of mistakes)
      this.findings.push(
        finding('invalid_operation', sent.placeOf(node.loc?.startToken.line), message, INVALID_REMEDY),
      );
    if (mistakes.length > 0) return [];

    const params = {
      operationName: definition.name?.value,
      variables: sampleVariables(document.ast, definition, this.#schema),
    };
    const onReported = ({ code, message }: GatewayError) => {
      const remedy =
        'It runs under LIMITS_MODE=report. Change it, or the limit, before you enforce the limits.';
      this.findings.push(finding('over_limit', place, `${code}: ${message}`, remedy));
    };
    // Without a schema at hand, this would refuse every write, which the Worker does only if it has none either.
    const limits = schema ? settings : { ...settings, ALLOW_UNGUARDED_MUTATIONS: true };
    const runAs = (isVerified: boolean) =>
      refusalOr(() =>
        checkOperation(document, params, limits, this.#schema, { isTrusted, isVerified, onReported }),
      );

    const first = runAs(settings.AUTH_REQUIRED);
    const canVerify = authenticates(settings, options.authenticate === true);
    const best = first instanceof GatewayError && canVerify ? runAs(true) : first;
    if (best instanceof GatewayError) return this.refuse(sent, best);
    this.findings.push(...costFindings(widest, place, settings));
    if (!(first instanceof GatewayError)) return [widest];
    const remedy = 'Send it only for callers who are signed in.';
    this.findings.push(finding('needs_verified_caller', place, `${first.code}: ${first.message}`, remedy));
    return [];
  }
}

function refusalOr<Value>(attempt: () => Value): Value | GatewayError {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof GatewayError) return error;
    throw error;
  }
}
