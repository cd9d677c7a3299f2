// Draws figures from the top down, and lets the browser breathe between them.

let printing = false;
const waiting = new Set();

// Printing waits for promises but not for timers, so the rest is drawn without a pause.
addEventListener("beforeprint", () => {
  printing = true;
  for (const resume of waiting) resume();
});
addEventListener("afterprint", () => (printing = false));

async function breathe() {
  if (printing) return;
  let resume;
  await new Promise((resolve) => {
    waiting.add((resume = resolve));
    setTimeout(resolve);
  });
  waiting.delete(resume);
}

async function makeMap(figure, data) {
  const map = data.maps[figure.id];
  data.grounds ??= data.outlines.map(loadGround);
  const ground = await data.grounds[map.ground];
  const values = await Promise.all(map.values.map((layer) => unpack(layer, ground.size)));
  const [cube, backdrop] = [new Cube(map, ground, values), await data.grounds[map.backdrop]];
  return () => new MapFigure(figure, cube, backdrop, data.credit);
}

async function drawFigures(holder, data) {
  const figures = [...holder.querySelectorAll("[data-chart], [data-map]")];
  // Unpacking cannot be hurried, so it comes first.
  const makers = await Promise.allSettled(
    figures.map((figure) =>
      "map" in figure.dataset
        ? makeMap(figure, data)
        : () => new ChartFigure(figure, data.charts[figure.id], data.credit),
    ),
  );
  for (const [position, figure] of figures.entries()) {
    try {
      const { value: make, reason } = makers[position];
      if (!make) throw reason;
      if (figure.isConnected) await make().draw();
    } catch (error) {
      figure.querySelector(".plot").textContent = "This browser could not draw this figure.";
      console.error(figure.id, error);
    }
    await breathe();
  }
}
