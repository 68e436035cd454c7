// Draws AES-256-GCM encryption as an SVG: a panel for each message size, a bar for each library.
import { sizeCell, threeDigits } from "./figures.js";

const MARGIN = 20;
const NAME_WIDTH = 165;
const BAR_WIDTH = 190;
const PANEL_WIDTH = NAME_WIDTH + BAR_WIDTH + 85;
const ROW_HEIGHT = 22;
const HEAD_HEIGHT = 66;

const escape = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const label = (x, y, text, more = "") => `<text x="${x}" y="${y}" ${more}>${escape(text)}</text>`;

function rateOf({ size, nanoseconds }) {
  const megabytes = (1e3 * size) / nanoseconds;
  return megabytes < 999.5
    ? `${threeDigits(megabytes)} MB/s`
    : `${threeDigits(megabytes / 1e3)} GB/s`;
}

/** The longest bar of a panel is its fastest library. */
function panel(points, left, top) {
  const fastest = Math.min(...points.map((point) => point.nanoseconds));
  const start = left + NAME_WIDTH;
  const bars = points.flatMap((point, index) => {
    const y = top + (index + 1) * ROW_HEIGHT;
    const width = Math.max(1, Math.round((BAR_WIDTH * fastest) / point.nanoseconds));
    const fill = point.name.startsWith("keytier") ? "#0b62c4" : "#9aa4b0";
    return [
      label(start - 8, y, point.name, 'text-anchor="end"'),
      `<rect x="${start}" y="${y - 12}" width="${width}" height="15" fill="${fill}"/>`,
      label(start + width + 6, y, rateOf(point)),
    ];
  });
  return [label(start, top, `${sizeCell(points[0].size)} messages`, 'font-weight="bold"'), ...bars];
}

export function drawChart(points, machine) {
  const sizes = [...new Set(points.map((point) => point.size))];
  const panelHeight = (points.length / sizes.length + 2) * ROW_HEIGHT;
  const width = 2 * MARGIN + 2 * PANEL_WIDTH;
  const height = HEAD_HEIGHT + Math.ceil(sizes.length / 2) * panelHeight;
  const title = "AES-256-GCM encryption, with a new IV for each message. Longer is faster.";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#1f2328" role="img">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    label(MARGIN, 28, title, 'font-size="16" font-weight="bold"'),
    label(MARGIN, 48, `${machine}. Each panel has its own scale.`, 'font-size="12" fill="#59636e"'),
    ...sizes.flatMap((size, index) =>
      panel(
        points.filter((point) => point.size === size),
        MARGIN + (index % 2) * PANEL_WIDTH,
        HEAD_HEIGHT + MARGIN + Math.floor(index / 2) * panelHeight,
      ),
    ),
    "</svg>\n",
  ].join("\n");
}
