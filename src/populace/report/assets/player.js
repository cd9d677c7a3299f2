// A slider over dates, with a play button.

const PLAYING_MILLISECONDS = 9000;

function addPlayer(figure, dates, first, show) {
  if (dates.length < 2) return;
  const last = dates.length - 1;
  const button = element("button", { type: "button" }, "Play");
  const slider = element("input", { type: "range", min: 0, max: last, ariaLabel: "Date" });
  const label = element("output");
  figure.querySelector(".player").append(button, slider, label);
  const pause = Math.min(700, Math.max(40, PLAYING_MILLISECONDS / dates.length));
  let timer = null;

  const point = (frame) => {
    slider.value = frame;
    label.value = slider.ariaValueText = formatDate(dates[frame]);
  };
  const go = (frame) => {
    point(frame);
    show(frame);
  };
  const stop = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  button.onclick = () => {
    if (timer !== null) return stop();
    if (slider.valueAsNumber === last) go(0);
    button.textContent = "Pause";
    timer = setInterval(() => {
      go(slider.valueAsNumber + 1);
      if (slider.valueAsNumber === last) stop();
    }, pause);
  };
  slider.oninput = () => {
    stop();
    go(slider.valueAsNumber);
  };
  point(first);
}
