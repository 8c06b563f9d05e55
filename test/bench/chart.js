const WIDTH = 560;
const LABEL_WIDTH = 150;
const LONGEST_BAR = 360;
const ROW = 24;
/** Middle tones, as a page that embeds the picture cannot tell it whether it is light or dark. */
const COLORS = { text: "#747d88", peer: "#99a1ab", own: "#2f81f7" };

/** An SVG bar chart of CPU ratios. A bar has a group, a label, a ratio, and whether it is Kemist's own. */
export function drawChart(bars) {
  const scale = LONGEST_BAR / Math.max(...bars.map(({ ratio }) => ratio));
  const title = "CPU per operation, against Kamailio with JavaScript (shorter is better)";
  const shapes = [`<text x="0" y="16">${title}</text>`];
  let y = 20;
  for (const group of new Set(bars.map((bar) => bar.group))) {
    y += ROW + 6;
    shapes.push(`<text x="0" y="${y}" font-weight="bold">${group}</text>`);
    for (const bar of bars.filter((it) => it.group === group)) {
      y += ROW;
      const length = Math.round(bar.ratio * scale);
      const emphasis = bar.isOwn ? ` fill="${COLORS.own}" font-weight="bold"` : "";
      const fill = bar.isOwn ? COLORS.own : COLORS.peer;
      shapes.push(
        `<text x="0" y="${y}"${emphasis}>${bar.label}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${y - 13}" width="${length}" height="17" rx="2" fill="${fill}"/>`,
        `<text x="${LABEL_WIDTH + length + 6}" y="${y}"${emphasis}>${bar.ratio.toFixed(2)}</text>`,
      );
    }
  }
  const height = y + 12;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
  <title>${title}</title>
  <g font-family="Helvetica, Arial, sans-serif" font-size="14" fill="${COLORS.text}">
    ${shapes.join("\n    ")}
  </g>
</svg>
`;
}
