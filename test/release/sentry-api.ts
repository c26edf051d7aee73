import { createHash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { strFromU8, unzipSync } from 'fflate';
import { Hono } from 'hono';
import { serveApi } from './api-server.ts';

/** The part of Sentry's API that sentry-cli uses for a release. */
export async function startSentryApi(timeline) {
  const state = {
    releases: new Map(),
    bundles: new Map(),
    deploys: [],
    previousCommit: null,
    refuseUploads: false,
  };
  const chunks = new Map();
  const app = new Hono().basePath('/api/0');
  const organization = '/organizations/acme';

  app.use((c, next) =>
    c.req.header('authorization') === 'Bearer sentry-token'
      ? next()
      : c.json({ detail: 'Invalid token' }, 401),
  );

  app.on('POST', [`${organization}/releases/`, '/projects/acme/:project/releases/'], async (c) => {
    const { version, projects } = await c.req.json();
    const known = state.releases.get(version);
    const release = known ?? { version, dateCreated: new Date().toISOString(), slugs: new Set() };
    for (const slug of projects) release.slugs.add(slug);
    state.releases.set(version, release);
    if (!known) timeline.push('create release');
    return c.json(release, known ? 208 : 201);
  });

  app.on(
    'PUT',
    [`${organization}/releases/:version/`, '/projects/acme/:project/releases/:version/'],
    async (c) => {
      const release = state.releases.get(c.req.param('version'));
      if (!release) return c.json({ detail: 'No such release' }, 404);
      const { commits, dateReleased } = await c.req.json();
      Object.assign(release, commits ? { commits } : { dateReleased });
      timeline.push(commits ? 'set commits' : 'finalize');
      return c.json(release);
    },
  );

  app.get(`${organization}/repos/`, (c) => c.json([]));

  app.get(`${organization}/releases/:version/previous-with-commits/`, (c) =>
    state.previousCommit
      ? c.json({ version: 'previous', dateCreated: new Date(0), lastCommit: { id: state.previousCommit } })
      : c.json({}),
  );

  app.get(`${organization}/chunk-upload/`, (c) =>
    c.json({
      url: c.req.url,
      chunkSize: 1 << 20,
      chunksPerRequest: 64,
      maxRequestSize: 32 << 20,
      concurrency: 1,
      hashAlgorithm: 'sha1',
      compression: ['gzip'],
      accept: ['artifact_bundles', 'artifact_bundles_v2'],
    }),
  );

  app.post(`${organization}/chunk-upload/`, async (c) => {
    if (state.refuseUploads) return c.json({ detail: 'Uploads are not allowed' }, 403);
    for (const file of (await c.req.formData()).getAll('file_gzip')) {
      const bytes = gunzipSync(await file.arrayBuffer());
      chunks.set(createHash('sha1').update(bytes).digest('hex'), bytes);
    }
    return c.body(null, 200);
  });

  app.post(`${organization}/artifactbundle/assemble/`, async (c) => {
    const { checksum, chunks: wanted, projects, version } = await c.req.json();
    const missingChunks = wanted.filter((id) => !chunks.has(id));
    if (missingChunks.length > 0) return c.json({ state: 'not_found', missingChunks });
    if (!state.bundles.has(checksum)) timeline.push(`upload maps to ${projects}`);
    const files = readBundle(Buffer.concat(wanted.map((id) => chunks.get(id))));
    state.bundles.set(checksum, { projects, version, files });
    return c.json({ state: 'ok', missingChunks });
  });

  app.post(`${organization}/releases/:version/deploys/`, async (c) => {
    const deploy = { ...(await c.req.json()), version: c.req.param('version') };
    state.deploys.push(deploy);
    timeline.push(`record deploy to ${deploy.environment}`);
    return c.json(deploy, 201);
  });

  /** Finds an uploaded file as Sentry does: by the debug id that an event carries. */
  const find = (type, debugId) =>
    [...state.bundles.values()]
      .flatMap(({ files }) => files)
      .find((file) => file.type === type && file.headers?.['debug-id'] === debugId)?.text;

  const server = await serveApi(app);
  return Object.assign(state, server, { find });
}

function readBundle(zip) {
  const entries = unzipSync(zip);
  const { files } = JSON.parse(strFromU8(entries['manifest.json']));
  return Object.entries(files).map(([path, info]) => ({ ...info, text: strFromU8(entries[path]) }));
}
