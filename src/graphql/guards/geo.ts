import { isRecord } from '../../base/json.ts';
import { itemsOf } from '../document/values.ts';
import { type demandNumber, HarmfulValue } from './items.ts';

type CheckCoordinate = typeof demandNumber;

const memberOf = (value: unknown, name: string) => (isRecord(value) ? value[name] : undefined);

/** `type` is one of Dgraph's geo types. Dgraph checks the rest, such as whether a ring is closed. */
export function checkGeo(type: string, value: unknown, checkCoordinate: CheckCoordinate): void {
  if (type === 'MultiPolygon') {
    const polygons = memberOf(value, 'polygons');
    if (polygons === null) throw new HarmfulValue('"polygons" must be a list');
    for (const polygon of itemsOf(polygons)) checkGeo('Polygon', polygon, checkCoordinate);
  } else if (type === 'Polygon') {
    for (const ring of partsOf(value, 'coordinates'))
      for (const point of partsOf(ring, 'points')) checkGeo('Point', point, checkCoordinate);
  } else {
    for (const name of ['longitude', 'latitude']) checkCoordinate(memberOf(value, name), `a ${name}`);
  }
}

/** Without the schema, an object that has nothing but an empty list of coordinates is taken for a polygon. */
export function checkPossiblePolygon(value: Record<string, unknown>): void {
  if (Array.isArray(value.coordinates) && Object.keys(value).length === 1) partsOf(value, 'coordinates');
}

function partsOf(value: unknown, name: string): unknown[] {
  const parts = itemsOf(memberOf(value, name));
  if (parts.length === 0) throw new HarmfulValue(`a polygon's "${name}" must not be empty`);
  return parts;
}
