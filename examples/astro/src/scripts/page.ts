import { GatewayError } from './gateway.ts';
import { watchStars } from './live.ts';
import { describeFailedAdd, describeFailedAdoption, describeProblem } from './problems.ts';
import {
  addStar,
  adoptStar,
  listBrightest,
  listNames,
  listStars,
  PAGE_SIZE,
  renameStar,
  type Star,
} from './stars.ts';
import { tracer } from './trace.ts';
import { byId, showActivity, showLive, showStars } from './view.ts';

const kilometres = byId<HTMLInputElement>('kilometres');
const form = byId<HTMLFormElement>('add');
let known: Star[] = [];

function show(stars: Star[]): void {
  known = stars;
  showStars(stars, kilometres.checked);
}

/** Runs `work` as one trace, and shows how it went. Until then, its button is busy and starts nothing more. */
async function run(
  button: HTMLElement,
  name: string,
  work: () => Promise<string>,
  describe = describeProblem,
): Promise<void> {
  // A button that is really disabled would lose the focus.
  if (button.ariaDisabled) return;
  button.ariaDisabled = 'true';
  await tracer.action(name, async (traceId) => {
    try {
      showActivity(name, { traceId, message: await work(), failed: false });
    } catch (error) {
      showActivity(name, { traceId, message: describe(error), failed: true });
      // What an action throws is reported to Sentry, where a visitor's mistake doesn't belong.
      if (!(error instanceof GatewayError && error.isCallerMistake)) throw error;
    } finally {
      button.ariaDisabled = null;
    }
  });
}

function onClick(id: string, name: string, work: () => Promise<string>, describe = describeProblem): void {
  byId(id).addEventListener('click', () => run(byId(id), name, work, describe));
}

async function load(): Promise<string> {
  show(await listStars());
  return known.length > PAGE_SIZE ? `Found more than ${PAGE_SIZE}.` : `Found ${known.length}.`;
}

onClick('list', 'List stars', load);
onClick('names', 'Fetch names', async () => (await listNames()).join(', '));
onClick(
  'adopt',
  'Adopt a star',
  async () => `${await adoptStar('A visitor')} is yours.`,
  describeFailedAdoption,
);
onClick('rename', 'Rename a star', async () => `Renamed ${await renameStar('Vega', 'Alpha Lyrae')}.`);
onClick('fail', 'List brightest stars', async () => (await listBrightest()).join(', '));

// The first half of a double click may be done already, and the second would then send an empty form.
byId('submit').addEventListener('click', (event) => event.detail > 1 && event.preventDefault());

form.addEventListener('submit', (event) => {
  event.preventDefault();
  const [nameField, distanceField] = [byId<HTMLInputElement>('name'), byId<HTMLInputElement>('light-years')];
  const typed = () => `${nameField.value} ${distanceField.value}`;
  const [name, sent] = [nameField.value.trim(), typed()];

  async function add(): Promise<string> {
    byId('add-problem').textContent = '';
    const added = await addStar(name, distanceField.valueAsNumber);
    show([...known.filter((star) => star.name !== name), ...added]);
    // The visitor may have begun to type the next one.
    if (typed() === sent) form.reset();
    return `Added ${name}.`;
  }

  function showProblem(error: unknown): string {
    const problem = describeFailedAdd(error, name);
    byId('add-problem').textContent = problem;
    return problem;
  }

  void run(byId('submit'), 'Add a star', add, showProblem);
});

kilometres.addEventListener('change', () => show(known));

void run(byId('list'), 'List stars', load);
void watchStars({ onStars: show, onLive: showLive });
