import { randomUUID } from 'node:crypto';
import { Hono } from 'hono';
import { serveApi } from './api-server.ts';

const UPLOAD_TOKEN = 'e30.e30.upload';

/** The part of Cloudflare's API that `wrangler deploy` uses. `workers` holds what is live, by name. */
export async function startCloudflareApi(timeline) {
  const workers = new Map();
  const versions = new Map();
  const subdomains = new Map();
  const assetManifests = new Map();
  const assetBytes = new Map();
  const app = new Hono().basePath('/client/v4/accounts/account-1/workers');

  const ok = (c, result) => c.json({ success: true, errors: [], messages: [], result });
  const refuse = (c, status, code, message) =>
    c.json({ success: false, errors: [{ code, message }] }, status);
  const ofWorker = (reply) => (c) => {
    const worker = workers.get(c.req.param('name'));
    return worker ? ok(c, reply(worker)) : refuse(c, 404, 10007, 'This Worker does not exist');
  };

  app.use((c, next) =>
    ['Bearer cloudflare-token', `Bearer ${UPLOAD_TOKEN}`].includes(c.req.header('authorization'))
      ? next()
      : refuse(c, 403, 10000, 'Authentication error'),
  );

  app.get('/subdomain', (c) => ok(c, { subdomain: 'acme' }));
  app.on(['GET', 'POST'], '/scripts/:name/subdomain', async (c) => {
    const name = c.req.param('name');
    const asked = c.req.method === 'POST' ? await c.req.json() : {};
    subdomains.set(name, { enabled: true, previews_enabled: true, ...subdomains.get(name), ...asked });
    return ok(c, subdomains.get(name));
  });
  app.get(
    '/workers/:name',
    ofWorker(({ name }) => ({
      subdomain: { enabled: true, previews_enabled: true, url: `https://${name}.acme.workers.dev` },
    })),
  );
  app.get(
    '/scripts/:name/settings',
    ofWorker(({ bindings }) => ({ bindings })),
  );
  app.patch('/scripts/:name/script-settings', (c) => ok(c, {}));
  app.get(
    '/services/:name',
    ofWorker(() => ({ default_environment: { script: { tag: 'tag', last_deployed_from: 'wrangler' } } })),
  );
  app.get(
    '/scripts/:name/secrets',
    ofWorker(({ bindings }) => bindings.filter(({ type }) => type === 'secret_text')),
  );
  app.get(
    '/scripts/:name/deployments',
    ofWorker(({ id }) => ({ deployments: [{ id, versions: [{ version_id: id, percentage: 100 }] }] })),
  );

  app.post('/scripts/:name/assets-upload-session', async (c) => {
    const { manifest } = await c.req.json();
    assetManifests.set(c.req.param('name'), manifest);
    const missing = Object.values(manifest).flatMap(({ hash }) => (assetBytes.has(hash) ? [] : [hash]));
    return ok(c, { jwt: UPLOAD_TOKEN, buckets: missing.length > 0 ? [missing] : [] });
  });
  app.post('/assets/upload', async (c) => {
    for (const [hash, file] of await c.req.formData()) {
      assetBytes.set(hash, { type: file.type, bytes: Buffer.from(await file.text(), 'base64') });
    }
    return ok(c, { jwt: UPLOAD_TOKEN });
  });

  async function receiveVersion(c) {
    const name = c.req.param('name');
    const { metadata: json, ...parts } = Object.fromEntries(await c.req.formData());
    const metadata = JSON.parse(json);
    const [files, modules] = [{}, {}];
    for (const [path, part] of Object.entries(parts)) {
      modules[path] = { type: part.type, bytes: Buffer.from(await part.arrayBuffer()) };
      files[path] = String(modules[path].bytes);
    }
    const manifest = metadata.assets ? assetManifests.get(name) : {};
    const assets = new Map(Object.entries(manifest).map(([path, { hash }]) => [path, assetBytes.get(hash)]));
    const bindings = mergeBindings(workers.get(name)?.bindings ?? [], metadata);
    const version = { id: randomUUID(), name, metadata, files, modules, assets, bindings };
    versions.set(version.id, version);
    return version;
  }

  function goLive(version) {
    workers.set(version.name, version);
    timeline.push(`deploy ${version.name}`);
    return version.id;
  }

  // A new Worker is put whole; an existing one gets a version and then a deployment.
  app.put('/scripts/:name', async (c) => ok(c, { deployment_id: goLive(await receiveVersion(c)) }));
  app.post('/scripts/:name/versions', async (c) =>
    ok(c, { id: (await receiveVersion(c)).id, resources: { script: { etag: 'etag' } } }),
  );
  app.post('/scripts/:name/deployments', async (c) =>
    ok(c, { id: goLive(versions.get((await c.req.json()).versions[0].version_id)) }),
  );

  const server = await serveApi(app);
  return { ...server, url: `${server.url}/client/v4`, workers, subdomains };
}

/** An upload replaces all bindings, but for those it inherits by name or keeps by type. */
function mergeBindings(old, { bindings = [], keep_bindings = [] }) {
  const sent = bindings.filter(({ type }) => type !== 'inherit');
  const stays = ({ name, type }) =>
    bindings.find((binding) => binding.name === name)?.type === 'inherit' || keep_bindings.includes(type);
  return [
    ...old.filter((binding) => stays(binding) && !sent.some(({ name }) => name === binding.name)),
    ...sent,
  ];
}
