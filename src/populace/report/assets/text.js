// Elements, numbers, dates and the tooltip. Names only ever enter the page as text nodes.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(colour, shape) {
  const made = element("span", { className: `swatch ${shape || ""}` });
  made.style.background = colour;
  return made;
}

function showLegend(figure, entries) {
  const items = entries.map(({ label, colour, shape }) =>
    element("li", {}, swatch(colour, shape), label),
  );
  figure.querySelector(".legend").replaceChildren(...items);
}

const WHOLE = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

function formatNumber(value, percent = false) {
  if (!Number.isFinite(value)) return "n/a";
  if (percent) return `${formatNumber(value * 100)}%`;
  return (Math.abs(value) >= 100 ? WHOLE : THREE_DIGITS).format(value + 0);
}

const formatDate = (iso) => DAY.format(new Date(iso));
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const tooltip = document.getElementById("tooltip");

// Each line has a label and a value, and may have a colour.
function showTooltip(event, heading, lines) {
  const rows = lines.map(({ label, value, colour }) =>
    element(
      "div",
      {},
      element("span", {}, colour ? swatch(colour) : "", label),
      element("b", {}, value),
    ),
  );
  tooltip.replaceChildren(element("strong", {}, heading), ...rows);
  Object.assign(tooltip.style, { left: "0", top: "0" });
  tooltip.hidden = false;
  const { width, height } = tooltip.getBoundingClientRect();
  const fits = event.clientX + 16 + width < innerWidth;
  const left = fits ? event.clientX + 14 : event.clientX - 14 - width;
  tooltip.style.left = `${Math.max(4, left)}px`;
  tooltip.style.top = `${Math.max(4, Math.min(event.clientY + 14, innerHeight - height - 4))}px`;
}

function hideTooltip() {
  tooltip.hidden = true;
}

addEventListener("scroll", hideTooltip, { passive: true });

function whenWidthChanges(box, redraw) {
  let width = box.clientWidth;
  let timer;
  new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (box.clientWidth === width || !box.clientWidth) return;
      width = box.clientWidth;
      redraw();
    }, 120);
  }).observe(box);
}
