export type Level = 'error' | 'warning' | 'note';

/** An error will fail, a warning works but is a risk, and a note is for information. The names are public. */
const LEVELS = {
  build_failed: 'error',
  load_failed: 'error',
  no_gateway: 'warning',
  worker_not_examined: 'warning',
  overridden_by_app: 'warning',

  wrong_setting: 'error',
  missing_setting: 'warning',
  misspelt_setting: 'warning',
  misplaced_setting: 'warning',
  top_level_setting: 'warning',
  secret_in_vars: 'warning',
  no_rate_limiter: 'warning',
  rate_limit_period: 'warning',
  old_compatibility_date: 'warning',
  public_versions: 'warning',
  workers_dev_open: 'warning',
  invocation_logs: 'warning',
  job_without_trigger: 'warning',

  no_schema: 'warning',
  unreadable_schema: 'error',
  invalid_schema: 'error',
  breaking_change: 'error',
  impossible_change: 'error',
  change_not_examined: 'warning',
  schema_differs: 'warning',
  unknown_schema_feature: 'warning',
  misspelt_authorization: 'warning',

  open_write: 'warning',
  signed_in_write: 'warning',
  dql_bypasses_auth: 'warning',
  edge_bypasses_auth: 'warning',
  custom_mutation: 'note',
  token_header: 'warning',
  dropped_header: 'warning',
  missing_audience: 'warning',
  closed_write: 'note',

  ineffective_rule: 'error',
  unguarded_rename: 'error',
  rule_without_verification: 'warning',
  writable_auth_field: 'warning',
  self_satisfied_auth: 'warning',
  hidden_field_reached: 'warning',

  invalid_resolver: 'error',
  lambda_without_resolver: 'note',

  invalid_operation: 'error',
  refused_operation: 'error',
  refused_by_variable: 'warning',
  misspelt_predicate: 'warning',
  over_limit: 'warning',
  polled_subscription: 'warning',
  operation_not_examined: 'warning',
  needs_verified_caller: 'note',
  unbounded_list: 'note',
  sorted_without_first: 'warning',
  large_offset: 'note',
  cascade: 'note',
  auth_rule: 'note',

  dgraph_unreachable: 'error',
  dgraph_too_old: 'warning',
  dgraph_schema_unreadable: 'warning',
  dgraph_timings_off: 'warning',
  dgraph_missing_rights: 'warning',
} as const satisfies Record<string, Level>;

export type FindingName = keyof typeof LEVELS;
export const FINDING_NAMES = Object.keys(LEVELS) as FindingName[];

export interface Finding {
  name: FindingName;
  level: Level;
  /** A setting, a type, a field, a route, a job, an address, or a file with its line. */
  place: string;
  message: string;
  remedy: string;
}

export function finding(name: FindingName, place: string, message: string, remedy: string): Finding {
  return { name, level: LEVELS[name], place, message, remedy };
}

/** Whether the Worker would answer no request at all. */
export function preventsServing({ name }: Finding): boolean {
  return name === 'build_failed' || name === 'load_failed' || name === 'wrong_setting';
}
