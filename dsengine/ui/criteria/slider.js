// Redraws the sentence and the charts from the frame of the stop under the thumb. It works out no
// number itself. frames.js brings the frames, and only a release is sent to the server.

const [CURVES, BARS] = [0, 1];

// The two modules share this, as either may be mounted first.
const shared = (window.dsengineLimit ??= {});

// Streamlit's own copy is there after any other chart, and spares the browser a second one.
function loadPlotly(path) {
  if (window.Plotly?.react) return Promise.resolve(window.Plotly);
  return (shared.plotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: path });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      shared.plotly = null;
      reject();
    };
    document.head.append(script);
  }));
}

class Slider {
  constructor(root) {
    this.root = root;
    this.input = root.querySelector("input");
    this.charts = [...root.querySelectorAll(".limit-charts > div")];
    this.frames = new Map();
    this.input.addEventListener("input", () => this.redraw());
    this.input.addEventListener("change", () => this.changed());
    // An arrow key that is held down is one drag, with many changes.
    this.input.addEventListener("keydown", () => (this.keyIsDown = true));
    for (const event of ["keyup", "blur"]) this.input.addEventListener(event, () => this.letGo());
    this.resizing = new ResizeObserver(() => this.redrawSoon());
    this.resizing.observe(root);
  }

  get stop() {
    return this.stops[this.input.valueAsNumber];
  }

  update(data, send) {
    // The thumb is the user's. A late answer to an earlier release must not pull it back.
    if (data.choices !== this.data?.choices) {
      this.frames.clear();
      this.stops = data.stops;
      this.input.max = data.stops.length - 1;
      this.input.value = data.chosen;
    }
    Object.assign(this, { data, send, stillText: JSON.stringify(data.charts) });
    this.take([data.frame]);
    loadPlotly(data.plotly).then(
      (plotly) => {
        if (!this.root.isConnected) return;
        this.plotly ??= plotly;
        this.redrawSoon();
      },
      () => (this.root.querySelector(".limit-charts").textContent = "Reload the page to see the charts."),
    );
  }

  take(frames = []) {
    const ahead = shared.ahead?.choices === this.data.choices ? shared.ahead.frames : [];
    for (const frame of [...ahead, ...frames]) {
      if (!this.frames.get(frame.gamma)?.ready) this.frames.set(frame.gamma, frame);
    }
    this.redrawSoon();
  }

  changed() {
    this.unsent = true;
    if (!this.keyIsDown) this.letGo();
  }

  // At once, since a late message would undo a click on the menu. And as a state, since Streamlit
  // loses a trigger's value if it arrives with a change of page.
  letGo() {
    if (this.unsent) this.send("released", { gamma: this.stop.gamma, at: Date.now() });
    this.unsent = this.keyIsDown = false;
  }

  redrawSoon() {
    this.drawing ||= requestAnimationFrame(() => {
      this.drawing = 0;
      this.redraw();
    });
  }

  redraw() {
    const { gamma, label } = this.stop;
    const frame = this.frames.get(gamma);
    const ready = this.stops.filter((stop) => this.frames.get(stop.gamma)?.ready).length;
    const [first, progress, last] = this.root.querySelectorAll(".limit-track span");
    write(first, this.stops[0].label);
    write(last, this.stops.at(-1).label);
    write(progress, ready < this.stops.length ? `${ready} of ${this.stops.length} limits are ready` : "");
    const whom = gamma === null ? "none, so any dropout can be traced" : `trace only those lost for at most ${label}`;
    write(this.root.querySelector("label b"), whom);
    write(this.root.querySelector(".limit-sentence"), frame?.sentence ?? "");
    this.input.setAttribute("aria-valuetext", label);
    this.root.dataset.ready = ready === this.stops.length;
    this.draw(CURVES);
    // The bars wait until the curves have been painted, so that they do not hold those up.
    this.barsDue ||= requestAnimationFrame(() =>
      setTimeout(() => {
        this.barsDue = 0;
        this.draw(BARS);
      }),
    );
  }

  draw(at) {
    const [chart, still] = [this.charts[at], this.data.charts[at]];
    const [moving, width] = [this.frames.get(this.stop.gamma)?.charts[at], chart.clientWidth];
    const wanted = [this.stillText, moving, width];
    if (!this.plotly || !width || chart.drawnFrom?.every((part, index) => part === wanted[index])) return;
    chart.drawnFrom = wanted;
    const layout = {
      ...still.layout,
      width,
      shapes: [...(moving?.shapes ?? []), ...(still.layout.shapes ?? [])],
      annotations: moving?.annotations ?? [],
    };
    // Plotly writes into what it is given.
    const figure = structuredClone({ data: [...still.data, ...(moving?.data ?? [])], layout });
    this.plotly.react(chart, { ...figure, config: this.data.config });
  }

  close() {
    this.resizing.disconnect();
    cancelAnimationFrame(this.drawing);
    this.charts.forEach((chart) => this.plotly?.purge(chart));
    this.plotly = null;
  }
}

// A screen reader would read the sentence again each time that it is set.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".limit-slider");
  const slider = (shared.slider = root.slider ??= new Slider(root));
  slider.update(data, setStateValue);
  return () => {
    slider.close();
    if (shared.slider === slider) shared.slider = null;
  };
}
