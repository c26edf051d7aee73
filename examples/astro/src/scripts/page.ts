import { watchStars } from './live.ts';
import { addStar, listBrightest, listNames, listStars, type Star } from './stars.ts';
import { traceAction } from './trace.ts';
import { byId, showLive, showOutcome, showStars } from './view.ts';

const kilometres = byId<HTMLInputElement>('kilometres');
let shown: Star[] = [];

function show(stars: Star[]): void {
  shown = stars.toSorted((a, b) => a.name.localeCompare(b.name));
  showStars(shown, kilometres.checked);
}

/** The gateway records `app.*` entries on its spans and errors, and boolean `flag.*` ones as feature flags. */
function baggage(action: string): string {
  return `app.page=stars,app.action=${encodeURIComponent(action)},flag.kilometres=${kilometres.checked}`;
}

async function run(name: string, action: (baggage: string) => Promise<string>): Promise<void> {
  showOutcome(name, await traceAction(name, () => action(baggage(name))));
}

function load(): Promise<void> {
  return run('List stars', async (baggage) => {
    show(await listStars(baggage));
    return `Found ${shown.length}.`;
  });
}

byId('list').addEventListener('click', load);

byId('names').addEventListener('click', () =>
  run('Fetch names', async (baggage) => (await listNames(baggage)).join(', ')),
);

byId('fail').addEventListener('click', () =>
  run('List brightest stars', async (baggage) => (await listBrightest(baggage)).join(', ')),
);

byId('add').addEventListener('submit', (event) => {
  event.preventDefault();
  const name = byId<HTMLInputElement>('name').value.trim();
  void run('Add a star', async (baggage) => {
    const added = await addStar(name, byId<HTMLInputElement>('light-years').valueAsNumber, baggage);
    show([...shown.filter((star) => star.name !== name), ...added]);
    byId<HTMLFormElement>('add').reset();
    return `Added ${name}.`;
  });
});

kilometres.addEventListener('change', () => show(shown));

void load();
watchStars({ baggage: () => baggage('Watch stars'), onStars: show, onLive: showLive });
