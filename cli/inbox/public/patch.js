// Changes the page without moving what the reader is at.
import { Idiomorph } from './idiomorph.js';

const canHover = matchMedia('(hover: hover)');

/**
 * Makes the element with the same id equal to `fresh`. Which folds are open is the reader's business.
 * @param {Element} fresh
 */
export function patch(fresh) {
  const element = document.getElementById(fresh.id);
  const callbacks = { beforeAttributeUpdated: (/** @type {string} */ name) => name !== 'open' };
  if (element && !element.isEqualNode(fresh))
    void Idiomorph.morph(element, fresh.cloneNode(true), { callbacks });
}

/**
 * While the reader is at the rows, each is kept current in its place, and new ones wait. Returns how many do.
 * @param {HTMLElement} list
 * @param {Element} fresh
 * @param {boolean} isWanted Whether the reader has asked for the rows as they are now.
 */
export function patchRows(list, fresh, isWanted) {
  const isHeld = !isWanted && list.querySelector('[id]') && isReaderAt(list);
  const freshRows = [...fresh.children].filter(({ id }) => id);
  const focusedId = list.querySelector(':focus')?.id;
  markTabStop(fresh, focusedId);
  for (const each of isHeld ? freshRows : [fresh]) patch(each);
  markTabStop(list, focusedId);
  return freshRows.filter(({ id }) => !document.getElementById(id)).length;
}

/**
 * A finger gives no warning, so on a touch screen the list always waits to be asked.
 * @param {HTMLElement} list
 */
function isReaderAt(list) {
  const selection = getSelection();
  return (
    list.matches(':hover, :focus-within') ||
    (selection?.type === 'Range' && selection.containsNode(list, true)) ||
    (list.id === 'list' && (list.scrollTop > 0 || location.pathname !== '/' || !canHover.matches))
  );
}

/**
 * The list is one stop for the Tab key.
 * @param {Element} list
 * @param {string} [focusedId]
 */
export function markTabStop(list, focusedId) {
  const links = [...list.querySelectorAll(':scope > a')];
  const stop =
    links.find(({ id }) => id === focusedId) ?? links.find((link) => link.ariaCurrent === 'true') ?? links[0];
  for (const link of links) link.setAttribute('tabindex', link === stop ? '0' : '-1');
}
