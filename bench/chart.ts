import { figure } from './markdown.ts';

export interface Panel {
  title: string;
  bars: { label: string; value: number; isHighlighted: boolean }[];
}

const TITLE = 'CPU per request in workerd, in µs';
const [MARGIN, TOP, PANEL_WIDTH, PANEL_HEIGHT] = [20, 84, 390, 164];
const [LABEL_WIDTH, LONGEST_BAR, ROW_HEIGHT] = [128, 190, 24];

/** Bar charts in two columns, as SVG. */
export function drawChart(panels: Panel[]): string {
  const width = 2 * (MARGIN + PANEL_WIDTH);
  const height = TOP + Math.ceil(panels.length / 2) * PANEL_HEIGHT - MARGIN;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">
<title>${TITLE}</title>
<rect width="${width}" height="${height}" rx="6" fill="#fff"/>
<text x="${MARGIN}" y="32" font-size="17" font-weight="600">${TITLE}</text>
<text x="${MARGIN}" y="52" fill="#59636e">Shorter is better. Each panel has its own scale.</text>
${panels.map(drawPanel).join('\n')}
</svg>
`;
}

function drawPanel({ title, bars }: Panel, index: number): string {
  const largest = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map(({ label, value, isHighlighted }, row) => {
    const length = Math.round((value / largest) * LONGEST_BAR);
    return `<g transform="translate(0 ${(row + 1) * ROW_HEIGHT})" font-weight="${isHighlighted ? 600 : 400}">
<text>${label}</text>
<rect x="${LABEL_WIDTH}" y="-13" width="${length}" height="17" rx="2" fill="${isHighlighted ? '#6c3fd1' : '#b6bec8'}"/>
<text x="${LABEL_WIDTH + length + 6}">${figure(value)}</text>
</g>`;
  });
  const [x, y] = [MARGIN + (index % 2) * PANEL_WIDTH, TOP + Math.floor(index / 2) * PANEL_HEIGHT];
  return `<g transform="translate(${x} ${y})">
<text font-size="14" font-weight="600">${title}</text>
${rows.join('\n')}
</g>`;
}
