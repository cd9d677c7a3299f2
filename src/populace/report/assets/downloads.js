// A figure's data as CSV, and its picture as PNG with title, legend and credit.

function save(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function csvCell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? +value.toPrecision(12) : "";
  // An apostrophe keeps a spreadsheet from running the text as a formula.
  const guarded = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

function saveCsv(rows, name) {
  const lines = rows.map((row) => `${row.map(csvCell).join(",")}\r\n`);
  // Without the byte-order mark, Excel misreads accents.
  save(new Blob(["\ufeff", lines.join("")], { type: "text/csv" }), `${name}.csv`);
}

const IMAGE_SCALE = 2;
const MARGIN = 20;

// `layers` are canvases of one shape, and `width` is theirs on the page.
function saveImage(figure, layers, width, credit) {
  const canvas = element("canvas");
  const pen = canvas.getContext("2d");
  const family = getComputedStyle(figure).fontFamily;
  const text = (selector) => figure.querySelector(selector)?.textContent ?? "";
  const height = (width * layers[0].height) / layers[0].width;
  let y;

  // Lays pieces out like words, on as many lines as they need.
  const flow = (pieces, font, colour, leading) => {
    pen.font = font;
    let x = MARGIN;
    for (const { label, fill } of pieces) {
      const indent = fill ? 15 : 0;
      const room = indent + pen.measureText(label).width;
      if (x > MARGIN && x + room > MARGIN + width) [x, y] = [MARGIN, y + leading];
      pen.fillStyle = fill ?? colour;
      if (fill) pen.fillRect(x, y, 11, 11);
      pen.fillStyle = colour;
      pen.fillText(label, x + indent, y, width);
      x += room + (fill ? 14 : pen.measureText(" ").width);
    }
    if (pieces.length) y += leading + 3;
  };
  const words = (sentence) =>
    sentence
      .split(" ")
      .filter(Boolean)
      .map((label) => ({ label }));
  const legend = [...figure.querySelectorAll(".legend li")].map((item) => ({
    label: item.textContent,
    fill: item.firstChild.style.background,
  }));
  const paint = () => {
    y = MARGIN;
    pen.textBaseline = "top";
    flow(words(text("h3")), "bold 18px Georgia, serif", "#24292f", 22);
    flow(words(text(".unit")), `13px ${family}`, "#5b6570", 18);
    flow(legend, `12px ${family}`, "#24292f", 17);
    for (const layer of layers) pen.drawImage(layer, MARGIN, y, width, height);
    y += height + 8;
    flow(words(`${text(":scope > .note")} ${credit}`), `11px ${family}`, "#5b6570", 14);
  };

  paint(); // Once to find the height.
  canvas.width = (width + 2 * MARGIN) * IMAGE_SCALE;
  canvas.height = (y + MARGIN / 2) * IMAGE_SCALE;
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.scale(IMAGE_SCALE, IMAGE_SCALE);
  paint();
  canvas.toBlob((blob) => save(blob, `${figure.id}.png`));
}

function offerDownloads(figure, handlers) {
  for (const button of figure.querySelectorAll("[data-download]")) {
    button.onclick = handlers[button.dataset.download];
  }
}
