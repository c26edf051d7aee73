/** Where an error arose, if that was in the user's own code. A job has both. */
export type Place = 'handler' | 'job';

/** One case of an error or a finding. The inbox shows the first that fits, and docs/troubleshooting.md lists them all. */
export interface Remedy {
  /** Names the case in the manual. The inbox has the request's own cause in its place. */
  cause: string;
  /** What the error's text or the finding's place must match. Without it, the case fits all that is left. */
  when?: RegExp;
  /** The case fits only there. */
  place?: Place;
  /** Markdown, with links to pages of the manual. */
  advice: string;
}

/** The advice that fits, for a place that shows no Markdown. */
export function adviceFor(
  remedies: readonly Remedy[] | undefined,
  text: string,
  places: Place[] = [],
): string | undefined {
  return (
    remedies
      ?.find(({ when, place }) => (!place || places.includes(place)) && (when?.test(text) ?? true))
      ?.advice.replace(/\[(.*?)]\(([\w-]+\.md)\S*?\)/g, '$1 (docs/$2)')
      // Names such as `in` and `first` would read as words of the sentence.
      .replace(/`([a-z]+)`/g, '"$1"')
      .replaceAll('`', '')
  );
}
