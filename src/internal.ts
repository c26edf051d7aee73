// All that cli/ may use of the gateway. It is no part of the public API, and must load in Node.
export { ERROR_CODES, type ErrorCode, GatewayError } from './base/errors.ts';
export { Invocation } from './base/invocation.ts';
export { parseRecord } from './base/json.ts';
export { closestName } from './base/spelling.ts';
export type { Call } from './call.ts';
export { ACCESS_SETTINGS, authenticates, verifiesTokens } from './config/access-settings.ts';
export { bindingProblems } from './config/bindings.ts';
export { type DgraphSettings, losesToken, lostHeaders } from './config/dgraph-settings.ts';
export { JOB_HOOK } from './config/handler.ts';
export { LIMIT_SETTINGS } from './config/limit-settings.ts';
export { type GatewayOptions, type Manifest, OPTIONS_HOOK } from './config/options.ts';
export { needsCredentials, type Route } from './config/route.ts';
export { httpUrl } from './config/setting-kinds.ts';
export { parseSettings, SETTING_NAMES, type Settings, settingsIn } from './config/settings.ts';
export type { SubscriptionSettings } from './config/subscription-settings.ts';
export { DEFAULT_SLOW_MS } from './config/tracing-settings.ts';
export { AclSession } from './dgraph/cluster/acl.ts';
export { AlphaPool } from './dgraph/cluster/alphas.ts';
export { Probes } from './dgraph/cluster/probes.ts';
export { type Rights, readRights } from './dgraph/cluster/rights.ts';
export { Upstream } from './dgraph/cluster/upstream.ts';
export { DgraphFailure } from './dgraph/errors/failure.ts';
export { storedFields } from './dgraph/mutations/storage.ts';
export { Schema } from './graphql/api/schema.ts';
export { type Input, isRootType } from './graphql/api/types.ts';
export { type FindingKind, findingsOf } from './graphql/cost/findings.ts';
export { analyseDocument, type Document, parseDocument } from './graphql/document/document.ts';
export { TrustedDocuments } from './graphql/document/manifest.ts';
export type { Fragments } from './graphql/document/tokens.ts';
export { unguardedType } from './graphql/guards/unguarded.ts';
export { judge, toOperation } from './graphql/judge.ts';
export type { Effects, Nodes } from './graphql/reading/effects.ts';
export { predicatesOfNodes, storedAs } from './graphql/reading/predicates.ts';
export { Reading } from './graphql/reading/reading.ts';
export { readsOf } from './graphql/reading/reads.ts';
export { effectsOf } from './graphql/reading/writes.ts';
export { mayNotCall } from './graphql/refusals.ts';
export { flawOfResolver } from './graphql/resolved/fit.ts';
export { type Action, flawsOf, RuleBook } from './graphql/rules/book.ts';
export { type Demand, demandsOf, nameOf, plainlyUnmet } from './graphql/rules/demands.ts';
export { authQueriesOf, treeOfRule } from './graphql/schema/auth-rules.ts';
export { AUTHORIZATION_LINE, entriesOf, readAuthorization } from './graphql/schema/authorization.ts';
export { argumentOf, entryIn, nameIn } from './graphql/schema/directives.ts';
export {
  entryOf,
  type FieldModel,
  predicateOf,
  type SchemaModel,
  type TypeModel,
} from './graphql/schema/model.ts';
export { parseSchema } from './graphql/schema/parse.ts';
export { definitionsIn, typeText } from './graphql/schema/syntax.ts';
export { type BindOptions, bind, bindWidest, mistakesIn } from './graphql/tree/bind.ts';
export { ANY, HARMLESS, itemsOf, pathOf, type Selection } from './graphql/tree/tree.ts';
export { NO_SCHEMA, SchemaReader } from './pipeline/schema/reader.ts';
