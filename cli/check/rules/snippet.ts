/** The option `rules` that gives each `Type.field` the same rule, ready to paste. */
export function snippetFor(places: string[], rule: string): string {
  const byType = Map.groupBy(places, (place) => String(place.split('.')[0]));
  const lines = [...byType].map(([type, ofType]) => {
    const fields = ofType.map((place) => `${place.split('.')[1]}: { ${rule} }`);
    return `  ${type}: { fields: { ${fields.join(', ')} } },`;
  });
  return ['rules: {', ...lines, '},'].join('\n');
}
