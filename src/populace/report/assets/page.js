// The report's page.

addEventListener("beforeprint", () => {
  for (const file of document.querySelectorAll("[data-file]")) file.parentNode.open = true;
});

await drawFigures(document, JSON.parse(document.getElementById("data").textContent));
document.body.dataset.ready = "";

// In a notebook the page is in a frame, which takes the height of its one figure if it may.
if (window.frameElement) {
  const fit = () => (frameElement.style.height = `${document.body.offsetHeight + 4}px`);
  new ResizeObserver(fit).observe(document.body);
}
