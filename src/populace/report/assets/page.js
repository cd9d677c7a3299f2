// Draws the figures from the top down, and lets the browser breathe between them.

const data = JSON.parse(document.getElementById("data").textContent);
const outlines = data.outlines.map(loadGround);

async function makeFigure(figure) {
  if ("chart" in figure.dataset)
    return new ChartFigure(figure, data.charts[figure.id], data.credit);
  const map = data.maps[figure.id];
  const ground = await outlines[map.ground];
  const values = await Promise.all(map.values.map((layer) => unpack(layer, ground.size)));
  const cube = new Cube(map, ground, values);
  return new MapFigure(figure, cube, await outlines[map.backdrop], data.credit);
}

for (const figure of document.querySelectorAll("[data-chart], [data-map]")) {
  try {
    await (await makeFigure(figure)).draw();
  } catch (error) {
    figure.querySelector(".plot").textContent = "This browser could not draw this figure.";
    console.error(figure.id, error);
  }
  await new Promise((resume) => setTimeout(resume));
}
document.body.dataset.ready = "";

// In a notebook the page is in a frame, which takes the height of its one figure if it may.
if (window.frameElement) {
  const fit = () => (frameElement.style.height = `${document.body.offsetHeight + 4}px`);
  new ResizeObserver(fit).observe(document.body);
}

addEventListener("beforeprint", () => {
  for (const file of document.querySelectorAll("[data-file]")) file.parentNode.open = true;
});
