// @ts-nocheck
// Draws a strip's colours, each six hex digits, on a canvas.

export const PITCH = { least: 8, most: 26 };
const TALLEST_GRID = 260;

/** One canvas pixel for each colour; the style sheet stretches them. */
export function drawBlocks(canvas, colors, columns = colors.length) {
  const image = new ImageData(columns, colors.length / columns);
  const pixels = new DataView(image.data.buffer);
  colors.forEach((color, place) => pixels.setUint32(4 * place, parseInt(`${color}ff`, 16)));
  if (canvas.width !== image.width || canvas.height !== image.height) {
    Object.assign(canvas, { width: image.width, height: image.height });
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** Round LEDs, in `gridColumns` or else in as few rows as will hold them. */
export function drawDots(canvas, colors, room, gridColumns) {
  const rows = Math.ceil(colors.length / (gridColumns ?? Math.max(1, Math.floor(room / PITCH.least))));
  const columns = gridColumns ?? Math.ceil(colors.length / rows);
  const pitch = Math.min(PITCH.most, room / columns, TALLEST_GRID / rows) * devicePixelRatio;
  canvas.width = Math.round(room * devicePixelRatio);
  canvas.height = Math.ceil(rows * pitch);
  const context = canvas.getContext("2d");
  if (gridColumns) context.translate((canvas.width - columns * pitch) / 2, 0);
  context.strokeStyle = "#ffffff24"; // a faint rim, so that dark LEDs can still be seen
  context.lineWidth = devicePixelRatio;
  colors.forEach((color, place) => {
    const [x, y] = [(place % columns) + 0.5, Math.floor(place / columns) + 0.5];
    context.beginPath();
    context.arc(x * pitch, y * pitch, pitch * 0.4, 0, 2 * Math.PI);
    context.fillStyle = `#${color}`;
    context.fill();
    context.stroke();
  });
}
