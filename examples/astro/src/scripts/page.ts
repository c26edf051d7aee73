import { GatewayError } from './gateway.ts';
import { watchStars } from './live.ts';
import { addStar, listBrightest, listNames, listStars, renameStar, type Star } from './stars.ts';
import { tracer } from './trace.ts';
import { byId, showActivity, showLive, showStars } from './view.ts';

const kilometres = byId<HTMLInputElement>('kilometres');
let shown: Star[] = [];

function show(stars: Star[]): void {
  shown = stars.toSorted((a, b) => a.name.localeCompare(b.name));
  showStars(shown, kilometres.checked);
}

/** Runs `work` as one trace, and shows how it went. */
function run(name: string, work: () => Promise<string>): Promise<void> {
  return tracer.action(name, async (traceId) => {
    try {
      showActivity(name, { traceId, message: await work(), failed: false });
    } catch (error) {
      showActivity(name, { traceId, message: (error as Error).message, failed: true });
      // What an action throws is reported to Sentry, where a visitor's mistake doesn't belong.
      if (!(error instanceof GatewayError && error.isCallerMistake)) throw error;
    }
  });
}

function load(): Promise<void> {
  return run('List stars', async () => {
    show(await listStars());
    return `Found ${shown.length}.`;
  });
}

byId('list').addEventListener('click', load);

byId('names').addEventListener('click', () => run('Fetch names', async () => (await listNames()).join(', ')));

byId('rename').addEventListener('click', () =>
  run('Rename a star', async () => `Renamed ${await renameStar('Vega', 'Alpha Lyrae')}.`),
);

byId('fail').addEventListener('click', () =>
  run('List brightest stars', async () => (await listBrightest()).join(', ')),
);

byId('add').addEventListener('submit', (event) => {
  event.preventDefault();
  const name = byId<HTMLInputElement>('name').value.trim();
  void run('Add a star', async () => {
    const added = await addStar(name, byId<HTMLInputElement>('light-years').valueAsNumber);
    show([...shown.filter((star) => star.name !== name), ...added]);
    byId<HTMLFormElement>('add').reset();
    return `Added ${name}.`;
  });
});

kilometres.addEventListener('change', () => show(shown));

void load();
watchStars({ onStars: show, onLive: showLive });
