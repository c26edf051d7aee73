import type { Environment } from '../environments.ts';
import { type Finding, finding } from '../finding.ts';

/** What Cloudflare would publish or record beside the Worker, without the gateway's knowing. */
export function examineDeployment(environment: Environment): Finding[] {
  return [...publicVersions(environment), ...secondAddress(environment), ...invocationLogs(environment)];
}

/** When it is unset, wrangler leaves the choice to Cloudflare, so only `false` is safe. */
function publicVersions({ config }: Environment): Finding[] {
  if (config.preview_urls === false) return [];
  const message =
    'Each replaced version can keep a public address, where its old API keys, secrets and limits still apply.';
  const remedy = 'Set preview_urls to false at the top level, and deploy.';
  return [finding('public_versions', 'preview_urls', message, remedy)];
}

function secondAddress({ config }: Environment): Finding[] {
  if (!config.workers_dev || !(config.route || config.routes?.length)) return [];
  const message =
    "Beside its routes, the Worker answers on workers.dev. Your zone's firewall does not apply there, and writes there do not clear your zone's cache.";
  return [finding('workers_dev_open', 'workers_dev', message, 'Set workers_dev to false, and deploy.')];
}

function invocationLogs({ config: { observability } }: Environment): Finding[] {
  const isLogging = observability?.logs?.enabled ?? observability?.enabled;
  if (!isLogging || observability?.logs?.invocation_logs === false) return [];
  const message = "Cloudflare stores the headers of each request, which include the visitor's address.";
  const remedy = 'Set observability.logs.invocation_logs to false. The gateway logs each request itself.';
  return [finding('invocation_logs', 'observability', message, remedy)];
}
