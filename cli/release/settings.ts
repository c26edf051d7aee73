import type { Plan } from './plan.ts';

const PURPOSES = {
  SENTRY_AUTH_TOKEN: 'an organization token of Sentry',
  SENTRY_ORG: "the Sentry organization's slug",
  SENTRY_PROJECT: "the Sentry project's slug",
  CLOUDFLARE_API_TOKEN: 'a Cloudflare token that may edit Workers',
  CLOUDFLARE_ACCOUNT_ID: "the Cloudflare account's id",
  PUBLIC_GATEWAY_URL: 'where the site finds the gateway',
  PUBLIC_SENTRY_DSN: "the site's DSN",
};
type Setting = keyof typeof PURPOSES;

const SITE_SETTINGS: Setting[] = ['PUBLIC_GATEWAY_URL', 'PUBLIC_SENTRY_DSN'];

const isMissing = (name: Setting) => !process.env[name]?.trim();

export const missingSiteSettings = (): string[] => SITE_SETTINGS.filter(isMissing);

/** Names all that is missing at once, before anything is built or sent. */
export function checkSettings({ steps, project, dryRun }: Plan): void {
  const deploys = steps.includes('deploy');
  const needed: Setting[] = [];
  if (deploys || steps.includes('upload')) needed.push('SENTRY_AUTH_TOKEN', 'SENTRY_ORG', 'SENTRY_PROJECT');
  if (deploys) needed.push('CLOUDFLARE_API_TOKEN');
  if (deploys && !project.target.account_id) needed.push('CLOUDFLARE_ACCOUNT_ID');
  if (deploys && steps.includes('build-site')) needed.push(...SITE_SETTINGS);

  const missing = needed.filter(isMissing);
  if (missing.length === 0) return;
  const list = missing.map((name) => `\n  ${name.padEnd(23)}${PURPOSES[name]}`).join('');
  if (!dryRun) throw new Error(`Nothing was done. Set these environment variables, or try --dry-run:${list}`);
  console.warn(`A real release also needs these environment variables:${list}`);
}
